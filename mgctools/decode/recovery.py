"""From reads to the file: set up the pipeline for a pool, run it, and sum up."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import POSITIONS
from mgctools.codec.format.whitening import addresses
from mgctools.decode.binned import BinnedPipeline
from mgctools.decode.cluster_stages import cluster_stages
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.coverage import measure_coverage
from mgctools.decode.detect_layout import LayoutSearch, OligoDecoder
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.failure import explain_failure, lacks_oligos, obstacle
from mgctools.decode.gapped_reads import GappedReads
from mgctools.decode.intake import Intake
from mgctools.decode.mgcp import MgcpDecoder, MgcpPool
from mgctools.decode.mixtures import find_mixture
from mgctools.decode.oligos import Oligos
from mgctools.decode.outer import OuterDecoder
from mgctools.decode.packets import PacketDecoder
from mgctools.decode.pipeline import Attempt, Pipeline
from mgctools.decode.reads_needed import estimate_reads_needed
from mgctools.decode.record_sizes import RecordSizes
from mgctools.decode.result import Decoding
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.groups import Groups
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory

_TELLING_EXCESS = 12
"""Standard deviations. The extent was chosen to fit these very indices, so a few would not do."""


def layout_search(expected: LayoutOptions | MgcpPool | None) -> LayoutSearch:
    if isinstance(expected, MgcpPool):
        return LayoutSearch(expected.barcodes, expected.layout, whitened=False)
    options = expected or LayoutOptions()
    return LayoutSearch(BARCODES, options.known, options.likeliest)


def decode_reads(
    batches: Iterable[Batch],
    expected: LayoutOptions | MgcpPool | None = None,
    threads: int = 1,
    advance: Callable[[int], None] = lambda _: None,
    *,
    exhaustive: bool = False,
    memory: Memory | None = None,
) -> Decoding:
    """Decode plain reads, clustered reads or consensus sequences.

    No more of them is read than it takes, unless `exhaustive` asks for a count of all spare oligos.
    """
    recovery = Recovery(batches, expected, threads, advance, exhaustive=exhaustive, memory=memory)
    recovery.pipeline.run()
    return recovery.outcome()


class Recovery:
    """`decode_reads` for a caller that runs the pipeline itself, a chunk at a time."""

    def __init__(
        self,
        batches: Iterable[Batch | None],
        expected: LayoutOptions | MgcpPool | None,
        threads: int,
        advance: Callable[[int], None] = lambda _: None,
        *,
        exhaustive: bool = False,
        memory: Memory | None = None,
    ) -> None:
        gaps, sizes = GappedReads(layout_search(expected)), RecordSizes()
        search, memory = gaps.search, memory or Memory()
        self.pipeline = BinnedPipeline(
            Intake(sizes.note(gaps.fill(batches))),
            search,
            partial(MgcpDecoder, expected)
            if isinstance(expected, MgcpPool)
            else partial(PacketDecoder, memory=memory),
            memory,
            exhaustive=exhaustive,
            threads=threads,
            advance=advance,
        )
        self._expected, self._gaps, self._sizes = expected, gaps, sizes

    def outcome(self, run_reads: int | None = None) -> Decoding:
        """`run_reads` counts the raw reads that gave these payloads, for advice on a failure."""
        decoding = self._gaps.amend(self._sum_up(run_reads))
        if decoding.file is not None:
            self.pipeline.release()
        return decoding

    def _sum_up(self, run_reads: int | None) -> Decoding:
        pipeline, expected, sizes = self.pipeline, self._expected, self._sizes
        intake, search = pipeline.undecoded.intake, self._gaps.search
        attempts = [*pipeline.rejected, pipeline.attempt]
        pools = [attempt for attempt in attempts if _is_a_pool(attempt, search)]
        attempt = max(pools, key=_promise, default=Attempt())
        outer, file = attempt.outer, None
        if outer and attempt.progress.complete:
            file = outer.content()
            for oligos in pipeline.oligos_by_packet() if pipeline.exhaustive else ():
                outer.recount(oligos, pipeline.threads)
        progress, mixture = attempt.progress, find_mixture(pipeline, attempt, search)
        recovered, failure, needed = outer, None, None
        # Bins part some reads from their oligos, so the reads of each oligo are not known.
        in_bins = bool(pipeline.disk_bytes)
        measurable = lacks_oligos(attempt, mixture) and not in_bins
        if measurable and (coverage := measure_coverage(pipeline, attempt, sizes, expected)):
            needed = estimate_reads_needed(coverage, intake.reads + sizes.hidden)
            if needed and run_reads and not sizes.hidden:
                needed = replace(needed, reads=run_reads)
        if file is None:
            recovered = None
            failure = explain_failure(attempt, intake, search, mixture, needed, in_bins=in_bins)
        return Decoding(
            file=file,
            failure=failure,
            packet_file=outer.file if isinstance(outer, PacketDecoder) else None,
            warnings=(
                *(_warnings(recovered, bool(mixture), expected) if recovered else ()),
                *pipeline.warnings,
            ),
            checksum_verified=isinstance(recovered, PacketDecoder),
            packets=progress.packets if progress.verified else None,
            reads=intake.reads,
            passed_over=intake.passed_over,
            read_to_the_end=intake.ended,
            layout=outer.layout if outer else None,
            oligos_recovered=progress.recovered,
            oligos_needed=progress.needed,
            oligos_to_spare=recovered.spare if recovered else None,
            spare_is_exact=bool(recovered) and pipeline.exhaustive and not pipeline.undecoded_reads,
            mixed_files=bool(mixture),
            stages=pipeline.records,
            reads_needed=needed,
            mgcp=recovered.describe() if isinstance(recovered, MgcpDecoder) else None,
            disk_bytes=pipeline.disk_bytes,
        )


def decode_clusters(groups: Groups, decoder: OligoDecoder, model: ErrorModel) -> Oligos | None:
    """What the cluster stages, but for the last resort, make of reads that belong together.

    The oligos' `clusters` are the numbers of the groups.
    """
    pipeline = Pipeline(Undecoded.of_clusters(groups), cluster_stages()[:-1])
    pipeline.adopt(decoder, model)
    pipeline.run()
    if oligos := pipeline.attempt.found.all():
        return oligos._replace(clusters=np.searchsorted(pipeline.undecoded.keys(), oligos.clusters))
    return None


def _is_a_pool(attempt: Attempt, search: LayoutSearch) -> bool:
    """Any DNA reads as uncoded oligos, so it takes a header, a given layout or telling indices."""
    coded = isinstance(attempt.decoder, CodedDecoder)
    sure = coded or attempt.progress.needed or search.known or obstacle(attempt)
    return bool(attempt.outer and (sure or _has_small_indices(attempt)))


def _has_small_indices(attempt: Attempt) -> bool:
    """Whether far more distinct indices lie within the pool than chance would put there."""
    decoder, oligos = attempt.decoder, attempt.found.all()
    if not (isinstance(decoder, UncodedDecoder) and oligos):
        return False
    small = np.unique(addresses(oligos.messages, decoder.layout)[1]) <= decoder.max_index
    by_chance = len(small) * decoder.max_index / POSITIONS
    return bool(small.sum() > by_chance + _TELLING_EXCESS * (np.sqrt(by_chance) + 1))


def _promise(attempt: Attempt) -> tuple[bool, ...]:
    """Ranks attempts. Of equals, the first had the likeliest layout."""
    progress = attempt.progress
    return progress.verified, isinstance(attempt.decoder, CodedDecoder), progress.needed is not None


def _warnings(
    outer: OuterDecoder, mixed: bool, expected: LayoutOptions | MgcpPool | None
) -> Iterator[str]:
    layout = outer.layout
    if mixed:
        yield (
            "the reads hold more than one file, and this is only one of them; "
            "separate them by tag with 'mgctools demux'"
        )
    if isinstance(outer, MgcpDecoder):
        yield from outer.warnings()
    elif isinstance(expected, LayoutOptions) and (wrong := expected.contradicted_by(layout)):
        markers = "markers" if layout.markers else "no markers"
        yield (
            f"this pool was not written with {' and '.join(wrong)}: its oligos have "
            f"{layout.length} nt, {layout.inner_parities} inner parities and {markers}"
        )
