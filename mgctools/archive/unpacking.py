"""From a tube's decoders to its contents."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from mgctools.archive.contents import Contents, take_stock
from mgctools.archive.holdings import Holding, State
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.selection import has_all
from mgctools.archive.sighting import PairSpotter
from mgctools.archive.unit import CATALOGUE
from mgctools.core.errors import NotRecoverableError
from mgctools.decode.choice import explain_nothing
from mgctools.decode.result import Decoding
from mgctools.decode.tube import Tube
from mgctools.design.primers import Sites
from mgctools.streams.batch import Batch

_WITHOUT_SITES = "untagged"
_MIXED = "it has the same primers, so its reads cannot be sorted out"


def open_tube(
    reads: Iterable[Batch | None], threads: int = 1, advance: Callable[[int], None] = lambda _: None
) -> Tube:
    """One that is told of each archive's primers before it gets a read that shows them."""

    def announced() -> Iterator[Batch | None]:
        spotter = PairSpotter()
        for batch in reads:
            if batch and (pairs := spotter.new_pairs(batch.bases)):
                tube.expect(pairs)
            yield batch

    tube = Tube(announced(), threads=threads, advance=advance)
    return tube


def read_contents(tube: Tube, only: Sequence[str] = ()) -> Contents:
    """Reads to the end, unless all that is named in `only` is recovered before."""
    decodings: dict[int | None, Decoding] = {}
    opened: dict[int | None, Holding] = {}
    for pool, decoding in tube.outcomes():
        decodings[pool], opened[pool] = decoding, _opened(tube, pool, decoding, opened)
        if only and has_all(opened.values(), only):
            # What has not been decoded by now is not known to be lost.
            return take_stock(list(_counted(tube, opened, decodings)))._replace(warnings=[])
    if not (found := list(_counted(tube, opened, decodings))):
        raise NotRecoverableError(explain_nothing(tube, decodings))
    return take_stock(found)


def _opened(
    tube: Tube, pool: int | None, decoding: Decoding, others: dict[int | None, Holding]
) -> Holding:
    """A file that is no unit is named after its tag, as by `decode`."""
    census = tube.census()
    label = next((census.label(one) for one in census.pools if one.number == pool), _WITHOUT_SITES)
    same = sum(other.name.startswith(label) for other in others.values())
    name = f"{label}-{same + 1}.bin" if same else f"{label}.bin"
    held = Holding(name, None, reason=decoding.failure, fragments=decoding.oligos_needed)
    return held if decoding.file is None else held.with_file(decoding.file)


def _counted(
    tube: Tube,
    opened: dict[int | None, Holding],
    decodings: dict[int | None, Decoding],
) -> Iterator[Holding]:
    """The pools that are not foreign DNA, each with its sites and all its reads."""
    census = tube.census()
    counts = {pool.number: pool for pool in census.pools}
    names: dict[Sites | None, str]
    names = {pair.sites: f"unit {number}" for number, pair in enumerate(primer_pairs())}
    names[primer_pairs()[CATALOGUE].sites] = "what the default primers amplify"
    for pool, held in opened.items():
        decoding, count = decodings[pool], None if pool is None else counts[pool]
        if not (decoding.layout or (count and count.ours)):
            continue
        sites, reads = (count.sites, count.payloads) if count else (None, census.untrimmed)
        name = names.get(sites, held.name) if held.state != State.RECOVERED else held.name
        yield held._replace(name=name, sites=sites, reads=reads)
        if decoding.mixed_files and decoding.file is not None:
            yield Holding(f"a file mixed with {name}", None, reads, reason=_MIXED)
