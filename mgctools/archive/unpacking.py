"""From a tube's decoders to its contents."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from mgctools.archive.contents import Contents, take_stock
from mgctools.archive.holdings import Holding, State
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.selection import has_all
from mgctools.archive.sighting import PairSpotter
from mgctools.archive.unit import CATALOGUE
from mgctools.core.errors import NotRecoverableError
from mgctools.core.plurals import counted
from mgctools.decode.choice import explain_nothing
from mgctools.decode.result import Decoding
from mgctools.decode.tube import Outcome, Tube
from mgctools.design.primers import Sites
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory

_WITHOUT_SITES = "untagged"
_MIXED = "no primers set it apart, so its reads cannot be sorted out"


def open_tube(
    reads: Iterable[Batch | None],
    threads: int = 1,
    advance: Callable[[int], None] = lambda _: None,
    memory: Memory | None = None,
) -> Tube:
    """One that is told of each archive's primers before it gets a read that shows them."""

    def announced() -> Iterator[Batch | None]:
        spotter = PairSpotter()
        for batch in reads:
            if batch and (pairs := spotter.new_pairs(batch.bases)):
                tube.expect(pairs)
            yield batch

    tube = Tube(announced(), threads=threads, advance=advance, thrifty=True, memory=memory)
    return tube


def read_contents(tube: Tube, only: Sequence[str] = ()) -> Contents:
    """Reads to the end, unless all that is named in `only` is recovered before."""
    findings = _Findings(tube)
    for outcome in itertools.chain(tube.outcomes(), findings.second_tries()):
        findings.add(outcome)
        if only and has_all(findings.opened.values(), only):
            # What has not been decoded by now is not known to be lost.
            return take_stock(findings.holdings())._replace(warnings=[])
    if not (found := findings.holdings()):
        raise NotRecoverableError(_naming_decode(explain_nothing(tube, findings.decodings)))
    return take_stock(found)


class _Findings:
    """What has come of each pool so far, by its number in the census."""

    def __init__(self, tube: Tube) -> None:
        self.decodings: dict[int | None, Decoding] = {}
        self.opened: dict[int | None, Holding] = {}
        self._tube = tube

    def add(self, outcome: Outcome) -> None:
        """A file that is no unit is named after its tag, as by `decode`."""
        (pool, decoding), census = outcome, self._tube.census()
        count = next((one for one in census.pools if one.number == pool), None)
        label = census.label(count) if count else _WITHOUT_SITES
        taken = {held.name for other, held in self.opened.items() if other != pool}
        names = itertools.chain([f"{label}.bin"], (f"{label}-{n}.bin" for n in itertools.count(2)))
        held = Holding(next(n for n in names if n not in taken), None)
        held = held._replace(fragments=decoding.oligos_needed)
        self.decodings[pool] = decoding
        self.opened[pool] = held if decoding.file is None else held.with_file(decoding.content())

    def second_tries(self) -> Iterator[Outcome]:
        """The last resorts take seconds a pool, so they wait until it is known which are missed.

        The catalogue knows that best, so it goes first. Each outcome is to be added in turn.
        """
        default = primer_pairs()[CATALOGUE].sites
        counts = sorted(self._tube.census().pools, key=lambda count: count.sites != default)
        spared = self._spared()
        for pool, sites in [*((count.number, count.sites) for count in counts), (None, None)]:
            if pool in self.decodings and self.decodings[pool].file is None and sites not in spared:
                yield (outcome := self._tube.insist(pool))
                if outcome.decoding.file is not None:
                    spared = self._spared()

    def _spared(self) -> set[Sites]:
        holdings = take_stock(self.holdings()).holdings
        return {held.sites for held in holdings if held.sites and held.is_past_hope}

    def holdings(self) -> list[Holding]:
        """The pools that are not foreign DNA, each with its sites and all its reads."""
        census, found = self._tube.census(), []
        counts = {pool.number: pool for pool in census.pools}
        units: dict[Sites | None, str]
        units = {pair.sites: f"unit {number}" for number, pair in enumerate(primer_pairs())}
        units[primer_pairs()[CATALOGUE].sites] = "what the default primers amplify"
        for pool, held in self.opened.items():
            decoding, count = self.decodings[pool], None if pool is None else counts[pool]
            if not (decoding.layout or (count and count.ours)):
                continue
            sites, reads = (count.sites, count.payloads) if count else (None, census.untrimmed)
            name = units.get(sites, held.name) if held.state != State.RECOVERED else held.name
            if decoding.file is None:
                explain = _explain_lost_unit if sites in units else _explain_lost_file
                held = held._replace(reason=explain(decoding))
            found.append(held._replace(name=name, sites=sites, reads=reads))
            if decoding.mixed_files and decoding.file is not None:
                other = f"a file mixed with {held.place or name}"
                found.append(Holding(other, None, reads, reason=_MIXED))
        return found


def _explain_lost_unit(decoding: Decoding) -> str:
    """`pack` wrote it, so what `decode` says of tags, of mgcp and of its own options is no help."""
    if decoding.mixed_files:
        return "its reads are mixed with those of another archive, which has the same primers"
    text = f"{counted(decoding.oligos_recovered, 'oligo')} recovered from "
    text += counted(decoding.reads, "read")
    if (needed := decoding.oligos_needed) and needed > decoding.oligos_recovered:
        text += f", and at least {needed:,} are needed"
    if not (more := decoding.reads_needed):
        return f"{text}; it takes more reads, or better ones"
    text += f". {replace(more, assumed_outer_rate=None).advice()}"
    if more.assumed_outer_rate:
        text += f". That assumes an outer rate of about {more.assumed_outer_rate:g}"
    return text


def _explain_lost_file(decoding: Decoding) -> str:
    return _naming_decode(str(decoding.failure))


def _naming_decode(advice: str) -> str:
    """The options that it names are not those of `unpack`."""
    return re.sub(r"give (--[\w-]+(?: or --[\w-]+)?)", r"give \1 to 'mgctools decode'", advice)
