"""Filtering as puncturing: of each packet's candidates, any N that meet the rules will do."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError, UsageError
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.design.audit import POSITIONS, PacketRows, PacketTally, audit
from mgctools.design.constraints import Constraints, Rule
from mgctools.design.file_samples import FileSamples
from mgctools.design.folding import FoldingPool
from mgctools.design.measures import require_plain_bases
from mgctools.streams.batch import Batch
from mgctools.streams.words import set_word

_MARGIN = 1.25
"""Advice allows this factor for chance, and for packets that fare worse than this one."""


@dataclass(frozen=True)
class Ranking:
    """Keep the oligos whose folding energy is nearest zero."""

    folding_pool: FoldingPool
    multiple: float
    """Fold this many admissible candidates for each one kept; infinity folds all."""
    progress: Callable[[str, int], AbstractContextManager[Callable[[int], None] | None]] = (
        lambda label, total: nullcontext()
    )
    """Opens a progress bar for one packet."""


@dataclass
class ScreenTally:
    """What `filter_pool` has seen so far. A candidate counts under every rule that it breaks."""

    candidates: int = 0
    admissible: int = 0
    folded: int = 0
    kept: int = 0
    packets: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    lowest_dg: float | None = None
    files: FileSamples = field(default_factory=FileSamples)

    def describe(self) -> dict[str, object]:
        """The figures that reports give."""
        return {name: value for name, value in vars(self).items() if name != "files"}

    def warnings(self, keep: int | None = None, *, order_sheet: bool = False) -> list[str]:
        """`keep` is what `filter_pool` was given."""
        warnings = self.files.clashes()
        if not self.packets and keep is None and self.admissible < self.candidates:
            warnings.append("no header words of encode and no --keep: redundancy was not checked")
        if order_sheet and self.files.lacks_sites():
            warnings.append(
                "this sheet orders oligos without primer sites, which PCR cannot copy; "
                "run addprimers before filter"
            )
        return warnings


def filter_pool(
    candidates: Iterable[Batch],
    constraints: Constraints,
    keep: int | None = None,
    ranking: Ranking | None = None,
    threads: int = 1,
    tally: ScreenTally | None = None,
) -> Iterator[Batch]:
    """N admissible oligos of each packet: the first, or the best by `ranking`. Fills in `tally`.

    Records without the header words of `encode` are one packet with N = `keep`; without `keep`,
    all admissible ones pass. A packet is given out only once a later one has begun or the input
    has proved whole, so a failure never follows a complete pool.
    """
    tally = tally or ScreenTally()
    rules = constraints.rules()

    def judge(item: tuple[Batch, list[PacketRows]]) -> tuple[Batch, list[PacketRows], Array]:
        batch, packet_rows = item
        require_plain_bases(batch)
        return batch, packet_rows, np.array([rule.broken_by(batch) for rule in rules])

    waiting: dict[PacketTally | None, _Shortlist] = {}
    shortlists: dict[PacketTally | None, _Shortlist] = {}
    for batch, packet_rows, broken in ordered_map(judge, audit(candidates), threads):
        tally.files.add(batch, packet_rows)
        for packet, rows in packet_rows:
            if packet not in shortlists:
                shortlists[packet] = waiting[packet] = _Shortlist(
                    packet, keep, ranking, rules, tally
                )
            if None in shortlists and len(shortlists) > 1:
                raise InputError("only some records have the header words of encode; filter apart")
            shortlists[packet].add(batch, rows, broken[:, rows])
        while len(waiting) > 1 and (first := next(iter(waiting.values()))).settled:
            yield waiting.pop(first.packet).release()
        if None in waiting and keep is None:
            yield from waiting[None].pass_on()
    for shortlist in waiting.values():
        yield shortlist.release()


class _Shortlist:
    """The admissible candidates of one packet, for as long as more of them are of use."""

    def __init__(
        self,
        packet: PacketTally | None,
        keep: int | None,
        ranking: Ranking | None,
        rules: list[Rule],
        tally: ScreenTally,
    ) -> None:
        if packet and keep not in (None, packet.keep):
            raise UsageError(f"this pool's headers say to keep {packet.keep}; leave out --keep")
        self.packet, self._keep = packet, packet.keep if packet else keep
        if ranking and not self._keep:
            raise UsageError("these records do not say how many to keep; --rank-dg needs --keep")
        self._ranking, self._rules, self._tally = ranking, rules, tally
        self._wanted = np.ceil((self._keep or math.inf) * (ranking.multiple if ranking else 1))
        self._held: list[Batch] = []
        self._seen = self._admissible = 0
        self._costs = np.zeros(len(rules), np.int64)
        tally.packets += packet is not None

    @property
    def settled(self) -> bool:
        """Whether the rest of the input can no longer change the choice."""
        offered = self.packet.candidates if self.packet else math.inf
        return self._admissible >= self._wanted or self._seen >= offered

    def add(self, batch: Batch, rows: Array, broken: Array) -> None:
        passed, costs = rows[~broken.any(axis=0)], broken.sum(axis=1)
        if (needed := int(min(len(passed), self._wanted - self._admissible))) > 0:
            self._held.append(Batch(batch.headers, batch.bases).take(passed[:needed]))
        self._seen += len(rows)
        self._admissible += len(passed)
        self._costs += costs
        self._tally.candidates += len(rows)
        self._tally.admissible += len(passed)
        for rule, cost in zip(self._rules, costs.tolist(), strict=True):
            self._tally.rejected[rule.name] += cost

    def pass_on(self) -> Iterator[Batch]:
        """All but the latest oligos, where every admissible one is kept."""
        while len(self._held) > 1:
            self._tally.kept += len(self._held[0])
            yield self._held.pop(0)

    def release(self) -> Batch:
        if self._admissible < (self._keep or 1):
            raise InputError(self._shortfall())
        oligos, self._held = Batch.concatenate(self._held), []
        if self._ranking:
            oligos = self._least_folded(oligos, self._ranking)
        if self.packet:  # or later stages would take the pool for one that was cut short
            oligos = Batch(set_word(oligos.headers, "candidates", len(oligos)), oligos.bases)
        self._tally.kept += len(oligos)
        return oligos

    def _least_folded(self, oligos: Batch, ranking: Ranking) -> Batch:
        label = f"folding packet {self.packet.number}" if self.packet else "folding"
        with ranking.progress(label, len(oligos)) as advance:
            energies = ranking.folding_pool.energies(oligos, advance).round(2)
        best = np.sort(np.argsort(abs(energies), kind="stable")[: self._keep])
        self._tally.folded += len(oligos)
        self._tally.lowest_dg = min(self._tally.lowest_dg or 0.0, float(energies[best].min()))
        oligos = oligos.take(best)
        texts = Ragged.from_rows(f"{energy:z.2f}".encode() for energy in energies[best])
        headers = set_word(oligos.headers, "dg", texts)
        headers = set_word(headers, "dg_celsius", f"{ranking.folding_pool.celsius:g}")
        headers = set_word(headers, "dg_engine", ranking.folding_pool.engine)
        headers = set_word(headers, "dg_parameters", ranking.folding_pool.parameters)
        return Batch(headers, oligos.bases)

    def _shortfall(self) -> str:
        facts = f"{self._admissible:,} of {self._seen:,} candidates meet the rules"
        if self._keep:
            facts += f", but {self._keep:,} are needed"
        if self.packet:
            facts = f"packet {self.packet.number}: {facts}"
        if not (cost := self._costs.max()):
            return facts
        rule = self._rules[self._costs.argmax()]
        facts += f". The rule that costs most is {rule.option}, which rejects {cost:,}"
        if cost == self._seen:
            facts += ", every one: see whether a primer site, the tag or a marker breaks it"
        return f"{facts}. {self._advice()}"

    def _advice(self) -> str:
        if not self.packet:
            return "Relax that rule, or supply more candidates."
        offered, keep = self.packet.candidates, self.packet.keep
        admitted = self._admissible / offered * POSITIONS / _MARGIN
        options = ["--candidates all"] if offered < POSITIONS else []
        if 1 <= admitted < keep:
            options.append(f"--packet-size {int(admitted)}")
        if not options:
            return "No --candidates or --packet-size given to encode can help: relax that rule."
        return f"Add {' and '.join(options)} to encode, or relax that rule."
