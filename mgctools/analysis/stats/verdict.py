"""Whether a run decodes, and by what margin. It is read as `unpack` would, and nothing is saved."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from mgctools.analysis.stats.recognition import are_consensus
from mgctools.analysis.stats.reference import Reference
from mgctools.archive.contents import Contents, take_stock
from mgctools.archive.holdings import Holding, State
from mgctools.archive.unpacking import Findings, open_tube
from mgctools.codec.format.pool_size import MIN_SPARE
from mgctools.core.errors import InputError
from mgctools.core.ragged import Ragged
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.reads_needed import Outlook, ReadsNeeded
from mgctools.decode.result import Decoding
from mgctools.decode.tube import Tube
from mgctools.reads.census.likeness import likeness
from mgctools.reads.census.summary import Census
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
    "Many of the oligos share long stretches, as those of mgctools never do. If another codec "
    "wrote them, only that codec can tell whether the reads are enough."
)
_NO_POOL = (
    "The reads show no pool that mgctools wrote. They may be of another sample, or far too few or "
    "too noisy. If another codec wrote the pool, only that codec can tell whether they are enough; "
    "for mgcp, try 'mgctools decode --mgcp'."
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
    """Of one file that `encode` wrote, or one unit of an archive."""

    holding: Holding
    tag: str | None
    """By which `decode` chooses it; None for reads without sites."""
    answer: Answer
    needed: ReadsNeeded | None = None
    """Restated in the reads of the whole run."""

    @property
    def decoding(self) -> Decoding | None:
        """None if it has no reads of its own."""
        return self.holding.outcome.decoding if self.holding.outcome else None

    def describe(self) -> dict[str, Any]:
        held, decoding = self.holding, self.decoding
        return {
            "name": held.name,
            "tag": self.tag,
            "answer": str(self.answer),
            "bytes": None if held.files is None else sum(held.files.values()),
            "layout": decoding.layout.describe() if decoding and decoding.layout else None,
            "oligos_recovered": decoding.oligos_recovered if decoding else 0,
            "oligos_needed": held.fragments,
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
    not_amplified: tuple[str, ...] = ()
    """The units of an archive that a PCR was not meant to give. They are not among the `files`."""
    remarks: tuple[str, ...] = ()
    """What `unpack` would warn of."""

    @property
    def is_of_subset(self) -> bool:
        return self.tried < self.reads

    @property
    def worst(self) -> FileVerdict | None:
        def rank(file: FileVerdict) -> tuple[int, float]:
            factor = (file.needed.factor or file.needed.low) if file.needed else 0
            return list(Answer).index(file.answer), factor

        return max(self.files, key=rank, default=None)

    @property
    def answer(self) -> Answer:
        if self.worst:
            return self.worst.answer
        return Answer.FAILS if self.not_amplified else Answer.NONE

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
    if oligos and not _could_be_whitened(oligos):
        return replace(verdict, no_verdict=_NOT_WHITENED)
    tube = open_tube(spread_spans(reads), threads, expected=options)
    scale = total / max(len(reads), 1)
    try:
        holdings, _, remarks = _read_tube(tube, scale)
    except InputError as error:  # A pool of a newer format can still be measured.
        return replace(verdict, no_verdict=f"The decoder stopped: {error}.")
    if not holdings:
        return replace(verdict, no_verdict=_NO_POOL)
    meant, census = [held for held in holdings if held.state != State.NOT_AMPLIFIED], tube.census()
    return replace(
        verdict,
        files=tuple(_judge_file(held, _tag(held, census), scale) for held in meant),
        not_amplified=tuple(held.name for held in holdings if held.state == State.NOT_AMPLIFIED),
        remarks=tuple(remarks),
    )


def with_margin(
    verdict: Verdict, reads: Batch, options: LayoutOptions, threads: int = 1
) -> Verdict:
    """The verdict on these `reads`, with how few of them are enough, if they decode."""
    if verdict.answer != Answer.DECODES or are_consensus(reads):
        return verdict
    decodings = [file.decoding for file in verdict.files if file.decoding]
    return replace(verdict, enough=_fewest_reads(reads, decodings, options, threads))


def _read_tube(tube: Tube, scale: float) -> Contents:
    """The run has `scale` times its reads. The last resorts go only where they may tell more."""
    findings = Findings(tube)
    for outcome in tube.outcomes():
        findings.add(outcome)
    decodings, look_ours = findings.decodings, {p.number for p in tube.census().pools if p.ours}
    ours = [pool for pool, decoding in decodings.items() if decoding.layout or pool in look_ours]
    # A large pool without an inner code shows nothing of itself until it is read the right way.
    largest = sorted(decodings, key=lambda pool: decodings[pool].reads)[-1:]
    in_doubt = {pool for pool in ours or largest if scale == 1 or not decodings[pool].layout}
    for outcome in findings.second_tries(left_out=decodings.keys() - in_doubt):
        findings.add(outcome)
    return take_stock(findings.holdings())


def _tag(held: Holding, census: Census) -> str | None:
    own = (pool for pool in census.pools if held.outcome and pool.number == held.outcome.pool)
    return next(map(census.label, own), None)


def _could_be_whitened(oligos: Ragged) -> bool:
    """The decoder may spend many minutes on oligos that overlap, or that repeat each other."""
    if likeness(oligos).ours:
        return True
    cores = Reference.build(oligos.span(0, _OLIGOS_COMPARED)).cores
    kmers = kmers_at(cores, _UNIQUE_K)
    kmers = kmers[kmers >= 0]
    return len(np.unique(kmers)) >= (1 - _MAX_SHARED) * len(kmers)


def _judge_file(held: Holding, tag: str | None, scale: float) -> FileVerdict:
    if held.state != State.LOST:
        return FileVerdict(
            held, tag, Answer.FAILS if held.state == State.REFUSED else Answer.DECODES
        )
    decoding = held.outcome.decoding if held.outcome else None
    if not (decoding and (needed := decoding.reads_needed)):
        answer = Answer.TOO_FEW if decoding and _lacks_reads(decoding) else Answer.FAILS
        return FileVerdict(held, tag, answer if scale == 1 else Answer.UNSURE)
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
    return FileVerdict(held, tag, answer, needed)


def _lacks_reads(decoding: Decoding) -> bool:
    """The decoder says so, or they are too few for it to tell: fewer than any pool has oligos."""
    return decoding.reads < MIN_SPARE or str(decoding.failure).startswith("too few")


def _fewest_reads(
    reads: Batch, decodings: list[Decoding], options: LayoutOptions, threads: int
) -> int:
    """By doubling, then bisection, on nested random subsets. The last resorts are not spent."""
    order = np.random.default_rng(0).permutation(len(reads))

    def gives_every_file(count: int) -> bool:
        wanted = {decoding.file for decoding in decodings}
        tube = open_tube(spread_spans(reads.take(order[:count])), threads, expected=options)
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
