"""From a pool to its reads: sample a molecule, copy it with errors, and sequence it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mgctools.channel.library import Inserts, InsertSampler
from mgctools.channel.model import Adapters, Channel, Rates
from mgctools.channel.noise import Noise, QualityModel
from mgctools.channel.packed_pool import PackedPool
from mgctools.core.bases import COMPLEMENT, Array, to_codes
from mgctools.core.errors import UsageError
from mgctools.core.jit import kernel, routine
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose

_BASES_PER_BATCH = 1 << 20
"""Each batch has its own random stream, so changing its size changes the reads of every seed."""
_READ_OVERHEAD = 32
"""A read's header, counted as bases, so that very short reads make no huge batch."""
_KEYS_PER_READ = 8
"""One for the molecule and one for the strand; for each mate, its adapter, errors and scores."""

# What the sequencer meets before and after the insert: for a first read, then for its mate.
# Illumina's are TruSeq adapter, index and flow-cell end; Nanopore's is the ligation adapter.
_LIGATION = ("AATGTACTTCGTTCAGTTACGTATTGCT", "GCAATACGTAACTGAACGAAGT")
_FLANKS = {
    Adapters.NONE: (("", ""), ("", "")),
    Adapters.NANOPORE: (_LIGATION, _LIGATION),
    Adapters.ILLUMINA: (
        ("", "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATTACTCGATCTCGTATGCCGTCTTCTGCTTG"),
        ("", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGGCTATAGTGTAGATCTCGGTGGTCGCCGTATCATT"),
    ),
}


class _Flanks(NamedTuple):
    """The bases that the sequencer meets before and after the insert."""

    head: Array
    tail: Array


def simulate(
    pool: Batch | PackedPool, channel: Channel, depth: float, seed: int = 0, threads: int = 1
) -> Iterator[Batch]:
    """`round(depth * len(pool))` reads in random order, or as many pairs, interleaved.

    A read's `source=` word names its oligo. With the same seed, the reads of a lower depth are
    the first reads of a higher one.
    """
    if not 0 <= depth < float("inf"):
        raise UsageError(f"the depth must be zero or more, not {depth:g}")
    if seed < 0:
        raise UsageError(f"the seed must be zero or more, not {seed}")
    run = _Run(pool if isinstance(pool, PackedPool) else PackedPool([pool]), channel, seed)
    count = round(depth * len(pool))
    step = max(
        1, _BASES_PER_BATCH // (run.pool.longest + (channel.read_length or 0) + _READ_OVERHEAD)
    )
    return ordered_map(
        lambda first: run.reads(first, min(step, count - first)), range(0, count, step), threads
    )


class _Run:
    """One sequencing run. Any stretch of its reads can be made without the others."""

    def __init__(self, pool: PackedPool, channel: Channel, seed: int) -> None:
        self.pool, self._channel, self._seed = pool, channel, seed
        self._sampler = InsertSampler(pool, channel, seed)
        rates = [channel.rates, channel.mate_rates][: 1 + channel.paired]
        self._mates = [_Sequencer(channel, mate, rate) for mate, rate in enumerate(rates)]

    def reads(self, first: int, count: int) -> Batch:
        source = np.random.default_rng([1, self._seed, first]).bit_generator
        keys = np.ascontiguousarray(np.asarray(source.random_raw((count, _KEYS_PER_READ))).T)
        inserts = self._sampler.inserts(keys[0], keys[1])
        reads = self._mates[0].read(first, inserts, keys[2:5])
        if not self._channel.paired:
            return reads
        mates = self._mates[1].read(first, inserts, keys[5:8])
        return Batch.concatenate([reads, mates]).take(np.arange(2 * count).reshape(2, -1).T.ravel())


class _Sequencer:
    """Makes single reads, or one mate of each pair."""

    def __init__(self, channel: Channel, mate: int, rates: Rates) -> None:
        self._noise = Noise.fit(rates, channel.homopolymer_deletions, channel.burst)
        self._qualities = QualityModel(rates, channel.quality_spread)
        self._cycles, self._from_far_end = channel.read_length, mate == 1
        head, tail = _FLANKS[channel.adapters][mate]
        if channel.adapters == Adapters.ILLUMINA:
            tail += "G" * (channel.read_length or 0)  # two-colour machines read darkness as G
        self._flanks = _Flanks(to_codes(head), to_codes(tail))
        mate_word = f" mate={mate + 1}" * channel.paired
        endings = (f" strand={sign}" * channel.both_strands + mate_word for sign in "+-")
        self._endings = Ragged.from_rows(text.encode() for text in endings)

    def read(self, first: int, inserts: Inserts, keys: Array) -> Batch:
        strands = self._templates(inserts.bases, keys[0])
        bases, wrong = self._noise.apply(strands, keys[1])
        if self._cycles is not None:
            starts = bases.offsets[:-1]
            stops = np.minimum(starts + self._cycles, bases.offsets[1:])
            wrong = Ragged(wrong, bases.offsets).cut(starts, stops).data
            bases = bases.cut(starts, stops)
        scores = self._qualities.score(bases, wrong, keys[2])
        endings = self._endings.take((inserts.reverse ^ self._from_far_end) * 1)
        numbers = first + 1 + np.arange(bases.size)
        headers = compose("read_", numbers, " source=", inserts.sources, endings)
        return Batch(headers, bases, scores)

    def _templates(self, molecules: Ragged, keys: Array) -> Ragged:
        head, tail = self._flanks
        if not len(tail) and not self._from_far_end:
            return molecules
        # A pore misses the first bases of the leading adapter: here, up to half of it.
        missed = (keys % (len(head) // 2 + 1)).astype(np.int64)
        lengths = molecules.lengths + len(head) - missed + len(tail)
        templates = Ragged.from_lengths(np.empty(lengths.sum(), np.uint8), lengths)
        _ligate(molecules, self._from_far_end, self._flanks, missed, templates)
        return templates


@routine
def _append(target: Array, at: int, piece: Array) -> int:
    rest = target[at:]
    for j in range(len(piece)):
        rest[j] = piece[j]
    return at + len(piece)


@kernel
def _ligate(
    molecules: Ragged, reverse: bool, flanks: _Flanks, missed: Array, templates: Ragged
) -> None:
    """Copy each molecule, or its reverse complement, between the adapters.

    `missed` is int64 (molecules), the bases left off the head.
    """
    head, tail = flanks
    for i in range(len(missed)):
        insert = molecules.data[molecules.offsets[i] : molecules.offsets[i + 1]]
        at = _append(templates.data, templates.offsets[i], head[missed[i] :])
        if reverse:
            for j in range(len(insert)):
                templates.data[at + j] = COMPLEMENT[insert[len(insert) - 1 - j]]
        else:
            _append(templates.data, at, insert)
        _append(templates.data, at + len(insert), tail)
