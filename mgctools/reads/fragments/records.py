"""One sequence with qualities for each strand that fragments can be joined into."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mgctools.core.bases import to_letters
from mgctools.core.errors import UsageError
from mgctools.reads.fragments.anchors import MAX_LENGTH
from mgctools.reads.fragments.assembly import assemble_reads
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.fragments.framing import Frames, free_frames, likely_frames, usual_length
from mgctools.reads.fragments.repeats import repeated_share
from mgctools.reads.gaps import part_long_fragments
from mgctools.reads.groups import Groups
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose

_STRANDS_PER_BATCH = 1 << 14
"""Some megabytes."""
_MAX_UNREAD = 0.25
"""Of the length. A contig that lacks more is written as it is, since its place is a guess."""
_FEW_WHOLE = 0.25
"""Of the reads. A run that was deep enough leaves far more of them in whole strands."""
_MANY_REPEATED = 0.08
"""Of the contigs' k-mers. Chance gives random oligos up to 0.03, and a tenth of chimeras 0.05."""
_ADAPTER = "AGATCGGAAGAGC"
"""What either mate reads first, past the end of its insert."""
_SAMPLE, _MANY_WITH_ADAPTER = 1000, 0.1
"""Reads, and a share of them. The few pairs that `demux` fails to merge do no harm."""


@dataclass
class AssemblySummary:
    """The fields of the report."""

    reads: int = 0
    passed_over: int = 0
    strands: int = 0
    length: int | None = None
    whole: int = 0
    """The strands of about that length that have no unread end."""
    error_rate: float | None = None
    tails: tuple[float, float] = (0.0, 0.0)
    """The mean length of what was added to the reads, at their 5' and at their 3' ends."""
    warnings: list[str] = field(default_factory=list)


def assembly_records(
    batches: Iterable[Batch], length: int | None = None, summary: AssemblySummary | None = None
) -> Iterator[Batch]:
    """A record for each strand, those with most reads first.

    `length` is the strands'; by default it is inferred, and 0 leaves every length free.
    """
    if length is not None and not 0 <= length <= MAX_LENGTH:
        raise UsageError(f"the strands' length must lie between 0 and {MAX_LENGTH:,}, not {length}")
    summary = summary or AssemblySummary()
    if not (reads := _screened(batches, summary)).size:
        return
    if _run_into_adapters(reads):
        summary.warnings.append(
            "many reads run on into Illumina's adapter, which spoils the strands: merge the pairs "
            "with 'mgctools demux' first, or trim the adapter"
        )
    contigs, _, tails, summary.error_rate, k = assemble_reads(reads)
    if (repeated := repeated_share(contigs, k)) > _MANY_REPEATED:
        summary.warnings.append(
            f"the oligos are more alike than random ones ({repeated:.0%} of their {k}-base "
            "stretches recur), so some strands will be missing or mixed from several; if the reads "
            "span whole oligos, use 'mgctools cluster' and 'mgctools consensus' instead"
        )
    five_prime, three_prime = tails.mean_lengths.round(1).tolist()
    summary.strands, summary.tails = contigs.size, (five_prime, three_prime)
    summary.length = usual_length(contigs) if length is None else length or None
    frames = _frames(contigs, summary) if summary.length else free_frames(contigs)
    if length is None and not summary.length:
        summary.warnings.append(
            "no length of strand stands out, so each is written as far as its reads go: they are "
            "too few to span the oligos, or the oligos overlap or differ in length"
        )
    unread = frames.unread(contigs)
    for start in range(0, contigs.size, _STRANDS_PER_BATCH):
        rows = np.arange(start, min(start + _STRANDS_PER_BATCH, contigs.size))
        strands = frames.select(rows).cut(contigs)
        words = " size=", contigs.sizes[rows], " unread=", unread[rows]
        yield Batch(compose("strand_", rows + 1, *words), strands.bases, strands.qualities)


def _screened(batches: Iterable[Batch], summary: AssemblySummary) -> Groups:
    parts = []
    for batch in map(part_long_fragments, batches):
        parts.append(Groups.of(batch).take(np.flatnonzero(could_be_oligo(batch.bases))))
        summary.reads += len(batch)
        summary.passed_over += len(batch) - parts[-1].size
    return Groups.concatenate(parts)


def _run_into_adapters(reads: Groups) -> bool:
    sample = reads.bases.take(np.arange(0, reads.size, reads.size // _SAMPLE + 1))
    with_adapter = sum(_ADAPTER in to_letters(sample.row(row)) for row in range(sample.size))
    return with_adapter > _MANY_WITH_ADAPTER * sample.size


def _frames(contigs: Contigs, summary: AssemblySummary) -> Frames:
    """Of the summary's length, for the contigs that come near it."""
    length = summary.length or 0
    framed, free = likely_frames(contigs, length)[0], free_frames(contigs)
    unread = framed.unread(contigs)
    fits = unread <= _MAX_UNREAD * length
    summary.whole = int(np.count_nonzero(unread == 0))
    exact = free.stops - free.starts == length
    if contigs.sizes[exact].sum() < _FEW_WHOLE * contigs.sizes.sum():
        summary.warnings.append(
            f"the reads of only {np.count_nonzero(exact):,} of {contigs.size:,} strands span "
            f"exactly {length} nt: they are too few or too noisy, or that is not the length"
        )
    return Frames(*(np.where(fits, *pair) for pair in zip(framed, free, strict=True)))
