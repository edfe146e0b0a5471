"""One try at getting a file back from reads, and the experiments that such tries are made of."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from mgctools.channel.model import Channel
from mgctools.channel.simulator import simulate
from mgctools.codec.encoder import encode_stream
from mgctools.codec.format.layout import Design
from mgctools.codec.format.pool_size import Geometry
from mgctools.core.errors import MgcError, NotRecoverableError
from mgctools.core.parallel import ordered_map
from mgctools.decode.recovery import decode_reads
from mgctools.design.flanks import add_primers
from mgctools.design.primers import Sites
from mgctools.reads.cluster.records import cluster_records
from mgctools.reads.consensus.records import consensus_records
from mgctools.reads.demux.mates import merge_library
from mgctools.reads.demux.tally import DemuxTally
from mgctools.reads.gaps import CYCLES, GAP, MIN_OVERLAP, says_gap, with_rows
from mgctools.streams.batch import Batch
from mgctools.streams.inventory import Library
from mgctools.streams.words import compose, names, word_text

PAPER_FILE_BYTES = 15_000
"""The file of the paper's simulations."""
_FILE_STREAM = 2
"""The simulator draws from streams 0 and 1 of a seed."""


class Outcome(StrEnum):
    RECOVERED = "recovered"
    REFUSED = "refused"
    WRONG_BYTES = "wrong bytes"


Trial = Callable[[float, int], Outcome]
"""Takes a depth or a physical redundancy, and a seed. Runs on the thread that calls it."""
Advance = Callable[[int], None]
"""Told of each further piece of work that is done."""


class WrongBytesError(MgcError):
    """A trial returned another file than was stored. That would be a fault in mgctools."""


def run_trials(trial: Trial, level: float, seeds: Sequence[int], threads: int) -> Iterator[bool]:
    """Whether each seed's file came back, in order. Wrong bytes are never a mere failure."""

    def run(seed: int) -> bool:
        if (outcome := trial(level, seed)) == Outcome.WRONG_BYTES:
            raise WrongBytesError(
                f"seed {seed} at {level:g} gave wrong bytes: please report this fault"
            )
        return outcome == Outcome.RECOVERED

    return ordered_map(run, seeds, min(threads, len(seeds)))


def random_file(size: int, seed: int) -> bytes:
    return np.random.default_rng([_FILE_STREAM, seed]).bytes(size)


def encode_pool(content: bytes, design: Design) -> Batch:
    with encode_stream(io.BytesIO(content), design) as encoding:
        return Batch.concatenate(encoding.batches)


def with_sites(pool: Batch, sites: Sites | None) -> Batch:
    return Batch.concatenate(add_primers([pool], sites)) if sites else pool


def reads_after_demux(pool: Batch, channel: Channel, depth: float, seed: int) -> Iterator[Batch]:
    """A pair counts as its first mate, read to the end, unless the mates may not merge."""
    longest = int(pool.bases.lengths.max()) + channel.tail[1]
    if not (channel.paired and 2 * (channel.read_length or longest) < longest + MIN_OVERLAP):
        return simulate(pool, channel.plain(), depth, seed)
    channel = replace(channel, both_strands=channel.plain().both_strands)
    pairs = Library("", [(simulate(pool, channel, depth, seed), None)])
    merged = merge_library(pairs, True, DemuxTally([]))
    return (batch if joined is None else batch.take(joined) for batch, joined in merged)


def without_words(reads: Batch) -> Batch:
    """The reads with only their names, so that nothing tells where they came from.

    Those with a gap keep what `demux` says of it.
    """
    if not len(rows := np.flatnonzero(says_gap(reads.headers))):
        return replace(reads, headers=names(reads.headers))
    gapped = reads.take(rows)
    gap, cycles = (word_text(gapped.headers, key) for key in (GAP, CYCLES))
    headers = compose(names(gapped.headers), f" {GAP}=", gap, f" {CYCLES}=", cycles)
    gapped = replace(gapped, headers=headers)
    return with_rows(replace(reads, headers=names(reads.headers)), rows, gapped)


def read_back(reads: Iterable[Batch], content: bytes, consensus: bool = False) -> Outcome:
    """Run `decode` with no flags, after `cluster | consensus` if asked, and compare the bytes."""
    records: Iterable[Batch] = map(without_words, reads)
    if consensus:
        records = consensus_records(cluster_records(records))
    try:
        found = decode_reads(records).content()
    except NotRecoverableError:
        return Outcome.REFUSED
    return Outcome.RECOVERED if found == content else Outcome.WRONG_BYTES


@dataclass(frozen=True)
class Simulation:
    """Each seed makes a random file and a sequencing run. Reads are as `demux` leaves them."""

    design: Design
    channel: Channel
    size: int = PAPER_FILE_BYTES
    consensus: bool = False
    sites: Sites | None = None
    """The primer sites that are left on the reads."""

    @property
    def geometry(self) -> Geometry:
        return Geometry.plan(self.size, self.design)

    def trial(self, depth: float, seed: int) -> Outcome:
        content = random_file(self.size, seed)
        pool = with_sites(encode_pool(content, self.design), self.sites)
        reads = reads_after_demux(pool, self.channel, depth, seed)
        return read_back(reads, content, self.consensus)

    def diluted(self, physical_redundancy: float) -> "Simulation":
        return replace(self, channel=replace(self.channel, physical_redundancy=physical_redundancy))
