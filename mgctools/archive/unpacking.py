"""From a tube's decoders to its contents."""

import itertools
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace

from mgctools.archive.contents import Contents, take_stock
from mgctools.archive.holdings import Holding, State
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.selection import has_all
from mgctools.archive.sighting import PairSpotter
from mgctools.archive.unit import CATALOGUE
from mgctools.core.errors import NotRecoverableError
from mgctools.core.phrases import counted
from mgctools.decode.choice import explain_nothing
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.result import Decoding
from mgctools.decode.tube import PoolOutcome, Tube
from mgctools.design.primers import Sites
from mgctools.reads.census.summary import Census, PoolCount
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory

_WITHOUT_SITES = "untagged"
_MIXED = "no primers set it apart, so its reads cannot be sorted out"


def open_tube(
    reads: Iterable[Batch | None],
    threads: int = 1,
    advance: Callable[[int], None] = lambda _: None,
    memory: Memory | None = None,
    expected: LayoutOptions | None = None,
) -> Tube:
    """One that is told of each archive's primers before it gets a read that shows them."""

    def announced() -> Iterator[Batch | None]:
        spotter = PairSpotter()
        for batch in reads:
            if batch and (pairs := spotter.new_pairs(batch.bases)):
                tube.expect(pairs)
            yield batch

    tube = Tube(announced(), expected, threads, advance, thrifty=True, memory=memory)
    return tube


def read_contents(tube: Tube, only: Sequence[str] = ()) -> Contents:
    """Reads to the end, unless all that is named in `only` is recovered before."""
    findings = Findings(tube)
    for outcome in itertools.chain(tube.outcomes(), findings.second_tries()):
        findings.add(outcome)
        if only and has_all(findings.opened.values(), only):
            # What has not been decoded by now is not known to be lost.
            return take_stock(findings.holdings())._replace(warnings=[])
    if not (found := findings.holdings()):
        raise NotRecoverableError(_naming_decode(explain_nothing(tube, findings.decodings)))
    return take_stock(found)


class Findings:
    """What has come of each pool so far, by its number in the census."""

    def __init__(self, tube: Tube) -> None:
        self.decodings: dict[int | None, Decoding] = {}
        self.opened: dict[int | None, Holding] = {}
        self._tube = tube

    def add(self, outcome: PoolOutcome) -> None:
        """A file that is no unit is named after its tag, as by `decode`."""
        (pool, decoding), census = outcome, self._tube.census()
        count = next((one for one in census.pools if one.number == pool), None)
        label = census.label(count) if count else _WITHOUT_SITES
        taken = {held.name for other, held in self.opened.items() if other != pool}
        names = itertools.chain([f"{label}.bin"], (f"{label}-{n}.bin" for n in itertools.count(2)))
        name = next(name for name in names if name not in taken)
        held = Holding(name, None, fragments=decoding.oligos_needed, outcome=outcome)
        self.decodings[pool] = decoding
        self.opened[pool] = held if decoding.file is None else held.with_file(decoding.content())

    def second_tries(self, left_out: Container[int | None] = ()) -> Iterator[PoolOutcome]:
        """The last resorts take seconds a pool, so they wait until it is known which are missed.

        The catalogue knows that best, so it goes first. Each outcome is to be added in turn.
        """
        default = primer_pairs()[CATALOGUE].sites
        counts = sorted(self._tube.census().pools, key=lambda count: count.sites != default)
        spared = self._spared()
        for pool, sites in [*((count.number, count.sites) for count in counts), (None, None)]:
            failed = pool in self.decodings and self.decodings[pool].file is None
            if failed and pool not in left_out and sites not in spared:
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
        units = {pair.sites: number for number, pair in enumerate(primer_pairs())}
        for pool, held in self.opened.items():
            decoding, count = self.decodings[pool], None if pool is None else counts[pool]
            if not (decoding.layout or (count and count.ours)):
                continue
            if count and any(self._has_misread_tags(count, other) for other in census.pools):
                continue
            sites, reads = (count.sites, count.payloads) if count else (None, census.untrimmed)
            unit = units.get(count.sites) if count and not count.tag else None
            if held.state != State.RECOVERED:
                held = held._replace(name=_name_unopened(unit, count, census))
            if decoding.file is None:
                explain = _explain_lost_file if unit is None else _explain_lost_unit
                held = held._replace(reason=explain(decoding))
            found.append(held._replace(sites=sites, reads=reads))
            if decoding.mixed_files and decoding.file is not None:
                other = f"a file mixed with {held.place or held.name}"
                found.append(Holding(other, None, reads, reason=_MIXED))
        return found

    def _has_misread_tags(self, bare: PoolCount, tagged: PoolCount) -> bool:
        """Whether the first pool is only those reads of the second whose tag was misread.

        A lone tag counts as part of its site. Without it the site may be an archive's, which is
        looked for too; the reads that fit that better are left longer by what remains of the tag.
        """
        own, other = self.decodings[bare.number], self.decodings.get(tagged.number)
        return bool(
            other
            and bare.sites != tagged.sites
            and bare.sites.forward == tagged.sites.forward
            and tagged.sites.reverse.endswith(bare.sites.reverse)
            and bare.payloads < tagged.payloads
            and bare.length > tagged.length
            and own.layout in (None, other.layout)
            and own.file in (None, other.file)
        )


def _name_unopened(unit: int | None, count: PoolCount | None, census: Census) -> str:
    """By what its reads show. The default primers may be a catalogue's, or any file's."""
    if unit is not None:
        return "the pool with the default primers" if unit == CATALOGUE else f"unit {unit}"
    return f"the file with the tag {census.label(count)}" if count else "the file without primers"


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
