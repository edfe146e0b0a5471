"""The pipeline for Python programs: each stage as one function, on records held in memory."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from mgctools.archive.extraction import check_folder, extract
from mgctools.archive.label import write_label
from mgctools.archive.options import DEFAULT_MAX_SIZE, PackOptions
from mgctools.archive.packing import pack_paths
from mgctools.archive.selection import select
from mgctools.archive.sequencing import ways_to_read
from mgctools.archive.sheet_check import check_sheet
from mgctools.archive.unpacking import open_tube, read_contents
from mgctools.channel import simulator
from mgctools.channel.model import Channel, parse_mix
from mgctools.channel.profiles import load_profile
from mgctools.codec.encoder import encode_stream
from mgctools.codec.format.layout import DEFAULT_PRESET, choose_design
from mgctools.codec.format.pool_size import Candidates
from mgctools.core.errors import MgcWarning, UsageError
from mgctools.decode.choice import recover_one
from mgctools.decode.tube import Tube
from mgctools.design import flanks, screening
from mgctools.design.constraints import Constraints, GcRange
from mgctools.design.motifs import resolve_motifs
from mgctools.design.primer_checks import primer_warnings
from mgctools.design.primer_design import PrimerPair, design_pairs
from mgctools.design.primer_lists import resolve_primers
from mgctools.design.primers import DEFAULT_TAG_DISTANCE, Sites, parse_primer, resolve_sites
from mgctools.design.tag_design import design_tags
from mgctools.reads.census.joining import Joiner
from mgctools.reads.cluster.records import ClusterSummary, cluster_records
from mgctools.reads.consensus.records import ConsensusSummary, consensus_records
from mgctools.reads.demux.causes import find_warnings
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.reads.demux.samples import parse_tags
from mgctools.reads.demux.tally import DemuxTally
from mgctools.reads.fragments.records import AssemblySummary, assembly_records
from mgctools.streams.batch import Batch
from mgctools.streams.files import check_outputs, open_output
from mgctools.streams.reader import read_batches
from mgctools.streams.sampling import spread_spans
from mgctools.streams.writer import write_batches


def read_records(*paths: str | PathLike[str]) -> Batch:
    """All records of the files or folders, in any format that the commands read."""
    return Batch.concatenate(read_batches([fspath(path) for path in paths]))


def write_records(records: Batch, path: str | PathLike[str]) -> None:
    """As FASTA, or FASTQ if there are qualities; compressed by the path's suffix."""
    with open_output(fspath(path)) as stream:
        write_batches([records], stream)


def pack(
    *paths: str | PathLike[str],
    random_access: bool = False,
    oligo_length: int | None = None,
    preset: str | None = None,
    profile: str | PathLike[str] | None = None,
    rate: float | None = None,
    label: str | PathLike[str] | None = None,
    threads: int = 1,
) -> Batch:
    """The oligos that store these files and folders, once they have been decoded again.

    The tube's label is written to the file `label`, as HTML.
    """
    channel = None if profile is None else load_profile(fspath(profile))
    options = PackOptions(random_access, oligo_length, preset, channel, rate)
    sources, outputs = [*map(Path, paths)], [Path(label)] if label else []
    check_outputs(outputs, sources)
    archive = pack_paths(sources, options, outputs, threads)
    _warn(archive.warnings)
    oligos = Batch.concatenate(unit.oligos for unit in archive.pools)
    check_sheet(archive, oligos, threads)
    if label:
        with open_output(fspath(label)) as page:
            page.write(write_label(archive, ways_to_read(archive)).encode())
    return oligos


def encode(
    data: bytes,
    preset: str = DEFAULT_PRESET,
    *,
    length: int | None = None,
    inner_parities: int | None = None,
    markers: bool | None = None,
    outer_rate: float | None = None,
    packet_size: int | None = None,
    candidates: Candidates = 1,
    threads: int = 1,
) -> Batch:
    """The pool that stores `data`."""
    design = choose_design(
        preset,
        length=length,
        inner_parities=inner_parities,
        markers=markers,
        outer_rate=outer_rate,
        packet_size=packet_size,
    )
    with encode_stream(io.BytesIO(data), design, candidates, threads) as encoding:
        _warn(encoding.geometry.warnings())
        return Batch.concatenate(encoding.batches)


def primers(pairs: int = 1, *, avoid: Iterable[str] = (), seed: int = 0) -> list[PrimerPair]:
    """Primer pairs, as ordered, that can share a tube with each other and those in `avoid`."""
    return design_pairs(pairs, _sequences(avoid), seed)


def tags(
    count: int,
    *,
    distance: int = DEFAULT_TAG_DISTANCE,
    length: int | None = None,
    avoid: Iterable[str] = (),
    seed: int = 0,
) -> list[str]:
    """Tags that are `distance` edits from each other and from those in `avoid`."""
    return design_tags(count, distance, length, _sequences(avoid), seed)


def add_primers(
    pool: Batch,
    forward: str,
    reverse: str,
    *,
    tag: str = "",
    pad_to: int | None = None,
    threads: int = 1,
) -> Batch:
    """The oligos as they are to be synthesised. `reverse` is the primer as ordered."""
    tag = parse_primer(tag, "the tag") if tag else ""
    sites, tally = _sites(forward, reverse), flanks.FlankTally()
    _warn(primer_warnings(sites))
    oligos = Batch.concatenate(flanks.add_primers([pool], sites, tag, pad_to, threads, tally))
    _warn(tally.warnings())
    return oligos


def filter_pool(
    candidates: Batch,
    *,
    max_homopolymer: int = Constraints.max_homopolymer,
    gc: str = str(Constraints.gc),
    max_repeats: int = Constraints.max_repeats,
    avoid: Iterable[str] = (),
    avoid_primers: Iterable[str] = (),
    threads: int = 1,
) -> Batch:
    """The first N candidates of each packet that meet the rules."""
    motifs = {motif: resolve_motifs(motif) for motif in _one_or_many(avoid)}
    tube = _sequences(avoid_primers)
    rules = Constraints(max_homopolymer, GcRange.parse(gc), max_repeats, avoid=motifs, primers=tube)
    tally = screening.ScreenTally()
    pool = Batch.concatenate(
        screening.filter_pool([candidates], rules, threads=threads, tally=tally)
    )
    _warn(tally.warnings())
    return pool


def simulate(
    pool: Batch,
    depth: float,
    *,
    error_rate: float | None = None,
    bias: float | None = None,
    mix: str | None = None,
    seed: int = 0,
    threads: int = 1,
    profile: str | PathLike[str] | None = None,
    breaks: float | None = None,
    break_bases: Sequence[float] | None = None,
    size_selection: tuple[int, int] | None = None,
    tail: tuple[int, int] | None = None,
    tail_bases: str | None = None,
    lost_ends: Sequence[float] | None = None,
    chimeras: float | None = None,
    concatemers: float | None = None,
    plain: bool = False,
) -> Batch:
    """Reads of the pool through a profile, or else the paper's channel. Pairs are interleaved.

    The other arguments override the profile, as the command's options of the same names do.
    """
    base = Channel() if profile is None else load_profile(fspath(profile))
    base = base.plain() if plain else base
    given: dict[str, Any] = {
        "rates": base.rates.adjusted(error_rate, None if mix is None else parse_mix(mix)),
        "bias": bias,
        "breaks": breaks,
        "break_bases": break_bases,
        "size_selection": size_selection,
        "tail": tail,
        "tail_bases": tail_bases,
        "lost_ends": lost_ends,
        "chimeras": chimeras,
        "concatemers": concatemers,
    }
    channel = base.overridden(**{name: value for name, value in given.items() if value is not None})
    _warn(channel.idle_options({"error_rate": error_rate, "mix": mix}))
    return Batch.concatenate(simulator.simulate(pool, channel, depth, seed, threads))


def demux(reads: Batch, forward: str, reverse: str, *, tag: str = "", threads: int = 1) -> Batch:
    """The payloads of the reads that carry these primers and this tag."""
    options = Options(_sites(forward, reverse, degenerate=True), parse_tags([tag] if tag else []))
    tally = DemuxTally(list(options.samples))
    try:
        parts = demultiplex([reads], options, tally, threads=threads)
        return Batch.concatenate(part.batch for part in parts)
    finally:
        _warn(find_warnings(tally))


def cluster(reads: Batch, *, threads: int = 1) -> Batch:
    """The reads, grouped, each with a `cluster=` word."""
    summary = ClusterSummary()
    clustered = Batch.concatenate(cluster_records([reads], threads, summary))
    _warn(summary.warnings())
    return clustered


def consensus(clustered: Batch, *, length: int | None = None, threads: int = 1) -> Batch:
    """One strand with qualities for each cluster."""
    summary = ConsensusSummary()
    strands = Batch.concatenate(consensus_records([clustered], length, threads, summary))
    _warn(summary.warnings)
    return strands


def assemble(reads: Batch, *, length: int | None = None) -> Batch:
    """The strands that reads of broken molecules join into, with N for bases that none has."""
    summary = AssemblySummary()
    strands = Batch.concatenate(assembly_records([reads], length, summary))
    _warn(summary.warnings)
    return strands


def decode(reads: Batch, *, tag: str = "", threads: int = 1) -> bytes:
    """The stored bytes, once their checksum holds. Otherwise raises NotRecoverableError.

    The reads may be raw. If they hold several files, `tag` chooses one.
    """
    tag = parse_primer(tag, "the tag") if tag else ""
    join = Joiner(threads=threads, lenient=True)
    decoding = recover_one(Tube(_molecules(reads, join), threads=threads, tag=tag)).decoding
    _warn([*join.warnings(), *decoding.warnings])
    return decoding.content()


def unpack(
    reads: Batch,
    folder: str | PathLike[str],
    *,
    only: Iterable[str] = (),
    force: bool = False,
    max_size: int = DEFAULT_MAX_SIZE,
    threads: int = 1,
) -> list[Path]:
    """Restore the files that these raw reads hold, and return their paths.

    If a unit is lost, the others are saved before NotRecoverableError names it.
    """
    target, names = Path(folder), _one_or_many(only)
    check_folder(target)
    join = Joiner(threads=threads, lenient=True)
    chosen = select(read_contents(open_tube(_molecules(reads, join), threads), names), names)
    _warn([*join.warnings(), *chosen.warnings])
    extract(chosen.members, target, force, max_size)
    if chosen.failure:
        raise chosen.failure
    return [target / member.name for member in chosen.members]


def _molecules(reads: Batch, join: Joiner) -> Iterator[Batch]:
    """With any mates merged, and drawn from all over."""
    return spread_spans(Batch.concatenate(join([reads], None)))


def _warn(texts: Iterable[str]) -> None:
    """Call this straight from a public function: each warning then points at its caller's line."""
    for text in texts:
        warnings.warn(text, MgcWarning, stacklevel=3)


def _one_or_many(values: Iterable[str] | PathLike[str]) -> list[str]:
    """A lone text or path counts as a list of one, and not as its letters."""
    if isinstance(values, str | PathLike):
        return [fspath(values)]
    return [fspath(value) for value in values]


def _sequences(values: Iterable[str]) -> list[str]:
    return [sequence for value in _one_or_many(values) for sequence in resolve_primers(value)]


def _sites(forward: str, reverse: str, *, degenerate: bool = False) -> Sites:
    if (sites := resolve_sites(forward, reverse, degenerate=degenerate)) is None:
        raise UsageError("both primers are needed")
    return sites
