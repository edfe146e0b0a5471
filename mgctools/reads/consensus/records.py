"""One sequence with qualities for each cluster of reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus.calibration import fit_power, tempered
from mgctools.reads.consensus.fitting import fit_fully, fit_roughly
from mgctools.reads.consensus.gathering import Gathered, gather
from mgctools.reads.consensus.lengths import infer_lengths, rests_on_pairs
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.consensus.qualities import draft_qualities
from mgctools.reads.gaps import keep_gaps
from mgctools.reads.groups import Groups
from mgctools.reads.trimming import without_adapters
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose, shared_words, word_text

_CLUSTERS_PER_TASK = 256
"""Enough to outweigh the making of a workspace and of a batch."""
_QUALITY_SAMPLE = 1_000_000
"""The bases whose mean quality stands in for a fit, where no cluster has two reads."""
_MANY_OUTLIERS = 0.2
"""A clustering that works leaves a few percent of unrelated reads at the most."""
_ERRORS_THAT_BLUR = 3
"""With more in each read, hardly any pair is free of indels, and so sure of its length."""
_MIN_READS_TO_FIT = 20
"""That a fit to fewer reads is dropped is no news."""
_FEW_AT_LENGTH = 0.25
"""Even from two noisy reads, more drafts than this reach the length that their strands have."""


@dataclass
class ConsensusSummary:
    """The fields of the report."""

    reads: int = 0
    passed_over: int = 0
    clusters: int = 0
    length: int | None = None
    at_length: int = 0
    error_rate: float | None = None
    """None where no cluster is large enough to measure it."""
    other_lengths: list[int] = field(default_factory=list)
    """Further lengths that many strands have."""
    clusterings: int = 0
    """The files among the input that were clustered apart."""
    warnings: list[str] = field(default_factory=list)


def consensus_records(
    batches: Iterable[Batch],
    length: int | None = None,
    threads: int = 1,
    summary: ConsensusSummary | None = None,
) -> Iterator[Batch]:
    """A record for each cluster, in the order of their first reads.

    `length` is the strands'; by default it is inferred, and 0 leaves every length free.
    """
    summary = summary or ConsensusSummary()
    found = gather(batches)
    groups = without_adapters(Groups.of(found.reads, found.bounds), threads)
    summary.passed_over = found.passed_over
    summary.reads = int(found.sizes.sum()) + found.passed_over
    summary.clusters, summary.clusterings = groups.size, len(np.unique(found.clusterings))
    model, lengths = _learn(groups, length, threads, summary)
    joint = groups.sizes > 1
    powers = np.where(joint, fit_power(groups, model, lengths), 1)

    def call(start: int) -> Batch:
        stop = min(start + _CLUSTERS_PER_TASK, groups.size)
        drafts = polish(groups.span(start, stop), model, lengths)
        qualities = draft_qualities(
            tempered(drafts, powers[start:stop]), lengths, joint[start:stop]
        )
        strands = Batch(_headers(found, start, stop), drafts.sequences(), qualities)
        headers = found.reads.headers.span(found.bounds[start], found.bounds[stop])
        return keep_gaps(strands, groups.span(start, stop), headers)

    drafted = [np.empty(0, np.int64)]
    for batch in ordered_map(call, range(0, groups.size, _CLUSTERS_PER_TASK), threads):
        drafted.append(batch.bases.lengths)
        yield batch
    _check_lengths(np.concatenate(drafted), joint, length, summary)


def _check_lengths(
    drafted: Array, joint: Array, given: int | None, summary: ConsensusSummary
) -> None:
    summary.at_length = int((drafted == summary.length).sum())
    if given and (drafted[joint] == given).sum() < _FEW_AT_LENGTH * joint.sum():
        summary.warnings.append(
            f"only {summary.at_length:,} of {len(drafted):,} strands could be brought to {given} "
            f"nt, and their median is {int(np.median(drafted[joint]))}: check the length, or leave "
            "it out"
        )


def _learn(
    groups: Groups, length: int | None, threads: int, summary: ConsensusSummary
) -> tuple[ErrorModel, list[int]]:
    """The error model and the strands' lengths. Each is found with the help of the other."""
    paired = bool((groups.sizes > 1).any())
    if paired:
        model = fit_roughly(groups, threads).model
    else:
        model = ErrorModel.from_qualities(groups.qualities[:_QUALITY_SAMPLE])
    given = [length] if length else []
    lengths = infer_lengths(groups, model, threads) if length is None else given
    summary.length, summary.other_lengths = lengths[0] if lengths else None, lengths[1:]
    if not paired:
        return model, lengths
    fit = fit_fully(groups, model, lengths, threads)
    summary.error_rate = fit.model.error_rate
    noisy = bool(lengths) and fit.model.error_rate * lengths[0] > _ERRORS_THAT_BLUR
    if length is None and noisy and rests_on_pairs(groups):
        summary.warnings.append(
            f"the length of {lengths[0]} nt rests on pairs of noisy reads, and may be off by one: "
            "give it if it is known"
        )
    if fit.dropped and groups.sizes[groups.sizes > 1].sum() >= _MIN_READS_TO_FIT:
        summary.warnings.append(
            "the error model that was fitted explains the reads worse than independent errors do, "
            "so those were assumed, and the reads' qualities ignored"
        )
    if fit.outliers > _MANY_OUTLIERS:
        summary.warnings.append(
            f"{fit.outliers:.0%} of the reads sampled from the largest clusters do not match their "
            "cluster's strand, and were left out: the clusters may mix oligos, or both directions "
            "of one"
        )
    return fit.model, lengths


def _headers(found: Gathered, start: int, stop: int) -> Ragged:
    """The cluster's name, `.2` after it if it is of the second clustering, and its reads' words."""
    bounds, clusterings = found.bounds[start : stop + 1], found.clusterings[start:stop]
    headers, bounds = found.reads.headers.span(bounds[0], bounds[-1]), bounds - bounds[0]
    suffixes = Ragged.from_rows(b".%d" % (k + 1) if k else b"" for k in clusterings.tolist())
    names = word_text(headers.take(bounds[:-1]), "cluster")
    kept = shared_words(headers, bounds, ("cluster", "size"))
    return compose(names, suffixes, " size=", found.sizes[start:stop], kept)
