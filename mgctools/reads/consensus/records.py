"""One sequence with qualities for each cluster of reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.core.parallel import ordered_map
from mgctools.reads.consensus.calibration import calibrate
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import MAX_READS, draft_sequences, polish
from mgctools.reads.consensus.qualities import draft_qualities
from mgctools.reads.groups import Groups, rank_in_run, run_bounds
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, compose, shared_words, word_labels, word_text

_CLUSTERS_PER_TASK = 256
_LENGTH_SAMPLE = 100
_CLEAR_MAJORITY = 0.35
"""If fewer of the best drafts agree on a length, the strands are taken to have none in common."""


@dataclass
class ConsensusSummary:
    reads: int = 0
    passed_over: int = 0
    clusters: int = 0
    length: int | None = None
    at_length: int = 0
    error_rate: float | None = None
    """None where no cluster is large enough to measure it."""


def consensus_records(
    batches: Iterable[Batch],
    length: int | None = None,
    threads: int = 1,
    summary: ConsensusSummary | None = None,
) -> Iterator[Batch]:
    """A record for each value of `cluster=`, in the order of their first reads.

    `length` is the strands'; by default it is inferred, and 0 leaves every length free.
    """
    summary = summary or ConsensusSummary()
    reads, bounds, sizes = _gather(batches, summary)
    groups = Groups.of(reads, bounds)
    fitted = fit_to_groups(groups, threads)
    model = fitted or ErrorModel.from_qualities(groups.qualities[:1_000_000])
    length = infer_length(groups, model, threads) if length is None else length
    deserved = calibrate(groups, model, length, threads)
    summary.clusters, summary.length = groups.size, length or None
    summary.error_rate = fitted.error_rate if fitted else None

    def call(start: int) -> Batch:
        stop = min(start + _CLUSTERS_PER_TASK, groups.size)
        drafts = polish(groups.span(start, stop), model, length)
        headers = reads.headers.span(bounds[start], bounds[stop])
        own = bounds[start : stop + 1] - bounds[start]
        names = word_text(headers.take(own[:-1]), "cluster")
        kept = shared_words(headers, own, ("cluster", "size"))
        titles = compose(names, " size=", sizes[start:stop], kept)
        scores, joint = draft_qualities(drafts, length), np.repeat(np.diff(own) > 1, drafts.lengths)
        return Batch(titles, drafts.sequences(), np.where(joint, deserved[scores], scores))

    for batch in ordered_map(call, range(0, groups.size, _CLUSTERS_PER_TASK), threads):
        summary.at_length += int((batch.bases.lengths == length).sum())
        yield batch


def infer_length(groups: Groups, model: ErrorModel, threads: int = 1) -> int:
    """The length that the largest groups agree on, or 0."""
    largest = groups.take(np.argsort(-groups.sizes, kind="stable")[:_LENGTH_SAMPLE], 12)
    votes = np.bincount(draft_sequences(largest, model, threads).lengths, largest.sizes, 1)
    return int(votes.argmax()) if votes.max() > _CLEAR_MAJORITY * votes.sum() else 0


def _gather(batches: Iterable[Batch], summary: ConsensusSummary) -> tuple[Batch, Array, Array]:
    """The reads worth keeping, cluster by cluster; the clusters' bounds; and their full sizes."""
    parts, kept_labels, all_labels = [], [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    all_counts = [np.empty(0, np.int64)]
    for batch in batches:
        labels = word_labels(batch.headers, "cluster")
        if (labels == ABSENT).any():
            name = batch.header(int(np.argmax(labels == ABSENT))).split(" ")[0]
            raise InputError(
                f"the read {name!r} has no cluster= word: pass the reads through "
                "'mgctools cluster' first"
            )
        usable = np.flatnonzero(could_be_oligo(batch.bases))
        rows = usable[rank_in_run(labels[usable]) < MAX_READS]
        counts = abundances(batch.headers)
        rows = np.repeat(rows, np.minimum(counts[rows], MAX_READS))
        parts.append(batch.take(rows))
        all_counts.append(counts[usable])
        kept_labels.append(labels[rows])
        all_labels.append(labels[usable])
        summary.reads += len(batch)
        summary.passed_over += len(batch) - len(usable)
    members = np.unique(np.concatenate(all_labels), return_inverse=True)[1]
    sizes = np.bincount(members, np.concatenate(all_counts)).astype(np.int64)
    _, firsts, clusters = np.unique(np.concatenate(kept_labels), True, True)
    arrivals, reads = firsts[clusters], Batch.concatenate(parts)
    if (np.diff(arrivals) < 0).any():
        reads = reads.take(np.argsort(arrivals, kind="stable"))
    return reads, run_bounds(np.sort(arrivals)), sizes[np.argsort(firsts)]
