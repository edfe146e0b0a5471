"""Whether a run decodes, and by what margin. The decoder itself is asked, and nothing is saved."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from mgctools.analysis.stats.recognition import are_consensus
from mgctools.analysis.stats.reference import Reference
from mgctools.core.errors import InputError
from mgctools.core.ragged import Ragged
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.reads_needed import Outlook, ReadsNeeded
from mgctools.decode.result import Decoding
from mgctools.decode.tube import Tube
from mgctools.reads.census.likeness import likeness
from mgctools.reads.census.summary import PoolCount
from mgctools.reads.stretches import kmers_at
from mgctools.streams.batch import Batch
from mgctools.streams.sampling import spread_spans

_PRECISION = 1.05
"""Of the margin. Two draws of as many reads differ by about so much in what they give."""
_MAX_READS_TRIED = 1 << 19
"""In all the trials for a margin. A large file gets a rougher one, which errs on the safe side."""
_UNIQUE_K, _OLIGOS_COMPARED, _MAX_SHARED = 20, 2000, 0.2
"""Whitened oligos share no k-mer of the first length, but for a site that was left on."""

_NOT_WHITENED = (
    "Many of the oligos share long stretches, as those of mgctools never do, so another codec "
    "wrote them. Only that codec can tell whether the reads are enough."
)
_NO_POOL = (
    "The reads show no pool that mgctools wrote. They are of another codec's pool, and then only "
    "that codec can tell whether they are enough, or else they are far too few or too noisy. "
    "For a pool of mgcp, try 'mgctools decode --mgcp'."
)


class Answer(StrEnum):
    """From the best to the worst."""

    DECODES = "decodes"
    LIKELY = "should decode"
    UNSURE = "cannot tell"
    TOO_FEW = "needs more reads"
    FAILS = "does not decode"
    NONE = "no verdict"


class FileVerdict(NamedTuple):
    name: str | None
    """The tag by which `decode` chooses it; None for reads without sites."""
    answer: Answer
    decoding: Decoding
    needed: ReadsNeeded | None
    """Restated in the reads of the whole run."""

    def describe(self) -> dict[str, Any]:
        decoding = self.decoding
        return {
            "tag": self.name,
            "answer": str(self.answer),
            "bytes": None if decoding.file is None else len(decoding.file),
            "layout": decoding.layout.describe() if decoding.layout else None,
            "oligos_recovered": decoding.oligos_recovered,
            "oligos_needed": decoding.oligos_needed,
            "reads_needed": self.needed.describe() if self.needed else None,
        }


@dataclass(frozen=True)
class Verdict:
    reads: int
    """Of the whole run. A pair is one."""
    tried: int
    """Fewer, if the decoder was given a subset."""
    files: tuple[FileVerdict, ...] = ()
    enough: int | None = None
    """The fewest random reads that gave every file."""
    no_verdict: str | None = None
    """Why there are no `files`."""

    @property
    def worst(self) -> FileVerdict | None:
        def rank(file: FileVerdict) -> tuple[int, float]:
            factor = (file.needed.factor or file.needed.low) if file.needed else 0
            return list(Answer).index(file.answer), factor

        return max(self.files, key=rank, default=None)

    @property
    def answer(self) -> Answer:
        return self.worst.answer if self.worst else Answer.NONE

    @property
    def needed(self) -> int | None:
        """The reads that it takes: measured if the run decodes, and otherwise estimated."""
        estimate = self.worst.needed if self.worst else None
        return estimate.describe()["estimate"] if estimate else self.enough


def judge_run(
    reads: Batch, total: int, oligos: Ragged | None, options: LayoutOptions, threads: int = 1
) -> Verdict:
    """`reads` is a random subset of the run's `total`. The `oligos` are its pool's, if known."""
    verdict = Verdict(total, len(reads))
    if oligos and not could_be_whitened(oligos):
        return replace(verdict, no_verdict=_NOT_WHITENED)
    tube = Tube(spread_spans(reads), options, threads, thrifty=True)
    try:
        files = _judge_files(tube, total / max(len(reads), 1))
    except InputError as error:  # A pool of a newer format can still be measured.
        return replace(verdict, no_verdict=f"The decoder stopped: {error}.")
    if not files:
        return replace(verdict, no_verdict=_NO_POOL)
    return replace(verdict, files=tuple(files))


def with_margin(
    verdict: Verdict, reads: Batch, options: LayoutOptions, threads: int = 1
) -> Verdict:
    """The verdict on these `reads`, with how few of them are enough, if they decode."""
    if verdict.answer != Answer.DECODES or are_consensus(reads):
        return verdict
    decodings = [file.decoding for file in verdict.files]
    return replace(verdict, enough=_fewest_reads(reads, decodings, options, threads))


def _judge_files(tube: Tube, scale: float) -> list[FileVerdict]:
    """The run has `scale` times the reads of this thrifty tube."""
    outcomes, census, files = dict(tube.outcomes()), tube.census(), []
    counted: dict[int | None, PoolCount] = {pool.number: pool for pool in census.pools}
    ours = {pool for pool in counted if counted[pool].ours}
    ours |= {pool for pool in outcomes if outcomes[pool].layout}
    # A large pool without an inner code shows nothing of itself until it is read the right way.
    largest = sorted(outcomes, key=lambda pool: outcomes[pool].reads)[-1:]
    for pool in [pool for pool in outcomes if pool in ours] or largest:
        decoding = outcomes[pool]
        if decoding.file is None and (scale == 1 or not decoding.layout):
            decoding = tube.insist(pool).decoding
        if decoding.layout or pool in ours:
            name = census.label(counted[pool]) if pool in counted else None
            files.append(_judge_file(name, decoding, scale))
    return files


def could_be_whitened(oligos: Ragged) -> bool:
    """The decoder may spend many minutes on oligos that overlap, or that repeat each other."""
    if likeness(oligos).ours:
        return True
    cores = Reference.build(oligos.span(0, _OLIGOS_COMPARED)).cores
    kmers = kmers_at(cores, _UNIQUE_K)
    kmers = kmers[kmers >= 0]
    return len(np.unique(kmers)) >= (1 - _MAX_SHARED) * len(kmers)


def _judge_file(name: str | None, decoding: Decoding, scale: float) -> FileVerdict:
    needed = decoding.reads_needed
    if decoding.file is not None:
        return FileVerdict(name, Answer.DECODES, decoding, None)
    if needed is None:
        answer = Answer.TOO_FEW if str(decoding.failure).startswith("too few") else Answer.FAILS
        return FileVerdict(name, answer if scale == 1 else Answer.UNSURE, decoding, None)
    low, factor, high = needed.low, needed.factor, needed.high
    needed = replace(
        needed,
        reads=round(needed.reads * scale),
        low=low / scale,
        factor=factor and factor / scale,
        high=high and high / scale,
    )
    if scale == 1 or needed.low > 1:
        answer = Answer.FAILS if needed.outlook == Outlook.HOPELESS else Answer.TOO_FEW
    else:
        answer = Answer.LIKELY if needed.high and needed.high <= 1 else Answer.UNSURE
    return FileVerdict(name, answer, decoding, needed)


def _fewest_reads(
    reads: Batch, decodings: list[Decoding], options: LayoutOptions, threads: int
) -> int:
    """By doubling, then bisection, on nested random subsets. The last resorts are not spent."""
    order = np.random.default_rng(0).permutation(len(reads))

    def gives_every_file(count: int) -> bool:
        wanted = {decoding.file for decoding in decodings}
        tube = Tube(spread_spans(reads.take(order[:count])), options, threads, thrifty=True)
        for _, decoding in tube.outcomes():
            wanted.discard(decoding.file)
            if not wanted:
                return True
        return False

    sizes = {decoding.file: decoding.oligos_needed or 1 for decoding in decodings}
    too_few, enough, tried = sum(sizes.values()) - 1, len(reads), 0
    while enough > _PRECISION * (too_few + 1) and tried < _MAX_READS_TRIED:
        count = min(2 * (too_few + 1), round(math.sqrt((too_few + 1) * (enough - 1))))
        too_few, enough = (too_few, count) if gives_every_file(count) else (count, enough)
        tried += count
    return enough
