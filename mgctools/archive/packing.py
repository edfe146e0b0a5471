"""From files and folders to oligos: ZIP files, then `encode`, `addprimers` and `filter`."""

import hashlib
import io
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from mgctools.analysis.plan.planning import Plan, plan_pool
from mgctools.archive import catalogue
from mgctools.archive.catalogue import Listing
from mgctools.archive.gathering import Entry, gather
from mgctools.archive.options import SITES_LENGTH, PackOptions
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.unit import CATALOGUE, Place, mark
from mgctools.archive.zip_writer import check_fits, compress, write_zip
from mgctools.codec.encoder import encode_stream
from mgctools.codec.format.layout import Design
from mgctools.codec.format.pool_size import Geometry
from mgctools.core.errors import InputError, UsageError
from mgctools.core.parallel import ordered_map
from mgctools.design.constraints import Constraints
from mgctools.design.flanks import add_primers
from mgctools.design.primer_design import PrimerPair
from mgctools.design.screening import filter_pool
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose

Progress: TypeAlias = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]
"""Opens a progress bar, given its label and total."""

_CANDIDATES = [4 << doublings for doublings in range(9)]
"""The multiples of N that are offered to the filter, in turn. About half of usual oligos pass."""


class PackedUnit(NamedTuple):
    place: Place | None
    name: str
    primers: PrimerPair
    files: dict[str, int]
    content: bytes
    """Its ZIP file."""
    geometry: Geometry
    oligos: Batch

    @property
    def listing(self) -> Listing:
        return Listing(
            self.name,
            self.primers.forward,
            self.primers.reverse,
            len(self.content),
            hashlib.sha256(self.content).hexdigest(),
            len(self.oligos),
            self.geometry.layout.describe(),
            self.files,
        )


@dataclass(frozen=True)
class Archive:
    units: list[PackedUnit]
    catalogue: PackedUnit | None
    plan: Plan | None
    """What chose the code, unless a preset did."""
    warnings: list[str]

    @property
    def pools(self) -> list[PackedUnit]:
        """In the order of the sheet."""
        return [self.catalogue, *self.units] if self.catalogue else self.units

    @property
    def files(self) -> dict[str, int]:
        """Without the empty folders."""
        sizes = (item for unit in self.units for item in unit.files.items())
        return {name: size for name, size in sizes if not name.endswith("/")}

    @property
    def oligos(self) -> int:
        return sum(len(unit.oligos) for unit in self.pools)

    @property
    def oligo_length(self) -> int:
        return self.units[0].geometry.layout.length + SITES_LENGTH

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            "files": len(self.files),
            "bytes": sum(self.files.values()),
            "oligos": self.oligos,
            "oligo_length": self.oligo_length,
            "units": [unit.listing._asdict() for unit in self.units],
            "catalogue": self.catalogue and self.catalogue.listing._asdict(),
        }


class _Zipped(NamedTuple):
    """The first fields of a PackedUnit."""

    place: Place | None
    name: str
    primers: PrimerPair
    files: dict[str, int]
    content: bytes


def pack_paths(
    paths: Sequence[Path],
    options: PackOptions,
    outputs: Iterable[Path] = (),
    threads: int = 1,
    progress: Progress = lambda label, total: nullcontext(lambda steps: None),
) -> Archive:
    """`outputs` are left out of the folders that hold them."""
    items, warnings = gather(paths, outputs)
    zipped = _zip_items(items, options.random_access, threads)
    design, plan = options.preset_design(), None
    if options.channel:
        size = _typical_size([len(unit.content) for unit in zipped])
        with progress("comparing layouts", None) as advance:
            plan = plan_pool(
                size, design.length, options.channel, options.rate, 0, threads, advance
            )
        design = plan.choice.design
    default = primer_pairs()[CATALOGUE]
    pairs = {default, *(unit.primers for unit in zipped)}
    rules = Constraints(primers=[one for pair in pairs for one in (pair.forward, pair.reverse)])
    units = []
    with progress("encoding", sum(len(unit.content) for unit in zipped)) as advance:
        for unit in zipped:
            units.append(_encode(unit, design, rules, threads))
            advance(len(unit.content))
    if not options.random_access:
        return Archive(units, None, plan, warnings)

    text = catalogue.write_catalogue([unit.listing for unit in units])
    place = Place(CATALOGUE, len(units))
    content = write_zip([compress(catalogue.FILE_NAME, text)], mark(place))
    listed = _Zipped(place, "catalogue", default, {catalogue.FILE_NAME: len(text)}, content)
    sturdier = replace(design, outer_rate=min(design.outer_rate / 2, catalogue.MAX_OUTER_RATE))
    return Archive(units, _encode(listed, sturdier, rules, threads), plan, warnings)


def _zip_items(items: dict[str, list[Entry]], random_access: bool, threads: int) -> list[_Zipped]:
    def zipped(place: Place | None, name: str, entries: list[Entry]) -> _Zipped:
        files = {entry.name: entry.size for entry in entries}
        check_fits(files)
        parts = ordered_map(lambda entry: compress(entry.name, entry.read()), entries, threads)
        primers = primer_pairs()[place.number if place else CATALOGUE]
        return _Zipped(place, name, primers, files, write_zip(parts, mark(place)))

    if not random_access:
        return [zipped(None, ", ".join(items), sorted(e for one in items.values() for e in one))]
    if len(items) > (limit := len(primer_pairs()) - 1):
        raise UsageError(
            f"--random-access takes at most {limit:,} files or folders, not {len(items):,}; "
            "put some of them together in folders"
        )
    return [zipped(Place(n, len(items)), *item) for n, item in enumerate(items.items(), 1)]


def _typical_size(sizes: list[int]) -> int:
    """Of the unit that holds the median byte: its code decides most of the cost."""
    left = sum(sizes) / 2
    return next(size for size in sorted(sizes) if (left := left - size) <= 0)


def _encode(unit: _Zipped, design: Design, rules: Constraints, threads: int) -> PackedUnit:
    for multiple in _CANDIDATES:
        with encode_stream(io.BytesIO(unit.content), design, multiple, threads) as encoding:
            candidates = add_primers(encoding.batches, unit.primers.sites, threads=threads)
            try:
                oligos = Batch.concatenate(filter_pool(candidates, rules, threads=threads))
            except InputError:  # Too few have passed.
                continue
        if unit.place:
            prefix = f"unit{unit.place.number}_" if unit.place.number else "catalogue_"
            oligos = Batch(compose(prefix, oligos.headers), oligos.bases)
        return PackedUnit(*unit, encoding.geometry, oligos)
    raise UsageError(
        f"fewer than one oligo in {multiple:,} is easy to make and unlike all the "
        "primers; give a shorter --oligo-length, or fewer files and folders"
    )
