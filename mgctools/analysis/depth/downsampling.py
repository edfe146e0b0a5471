"""Trials on random subsets of a real run's reads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mgctools.analysis.trials import Outcome, read_back, without_words
from mgctools.codec.format.layout import PRESETS, Design, Layout
from mgctools.codec.format.pool_size import Geometry
from mgctools.core.errors import NotRecoverableError, UsageError
from mgctools.decode.recovery import decode_reads
from mgctools.streams.batch import Batch

_SEEN_IN_ERROR = 1.05
"""The count of oligos seen may include a few that are not in the pool."""


@dataclass(frozen=True)
class Downsampling:
    reads: Batch
    content: bytes
    """The file, as all the reads together give it."""
    length: int
    oligos: int
    guessed: str | None = None
    """Where `oligos` came from, if it was not given."""
    consensus: bool = False

    @classmethod
    def of(
        cls,
        batches: Iterable[Batch],
        pool: int | Design | None = None,
        consensus: bool = False,
        threads: int = 1,
    ) -> "Downsampling":
        """`pool` is the number of oligos or their design: a pool does not record its own size."""
        reads = Batch.concatenate(map(without_words, batches))
        decoding = decode_reads([reads], threads=threads, exhaustive=True)
        if decoding.file is None:
            raise NotRecoverableError(f"even all the reads fail: {decoding.failure}")
        content, layout, seen = decoding.content(), decoding.layout, decoding.oligos_recovered
        assert layout
        run = cls(reads, content, layout.length, seen, None, consensus)
        if isinstance(pool, int):
            if pool * _SEEN_IN_ERROR < seen:
                raise UsageError(
                    f"the reads show about {seen:,} oligos, which is more than {pool:,}"
                )
            return replace(run, oligos=pool)
        if pool is None:
            return run._with_likeliest_size(layout)
        geometry = Geometry.plan(len(content), pool)
        if geometry.layout != layout:
            raise UsageError(
                "the reads have another layout than the one given; give --oligos instead"
            )
        return replace(run, oligos=geometry.oligos)

    @property
    def bits_per_nt(self) -> float:
        return 8 * len(self.content) / (self.oligos * self.length)

    @property
    def full_depth(self) -> float:
        return len(self.reads) / self.oligos

    def trial(self, depth: float, seed: int) -> Outcome:
        """Draw without replacement. With one seed, a lower depth is a subset of a higher one."""
        order = np.random.default_rng(seed).permutation(len(self.reads))
        chosen = self.reads.take(order[: round(depth * self.oligos)])
        return read_back([chosen], self.content, self.consensus)

    def _with_likeliest_size(self, layout: Layout) -> "Downsampling":
        """That of the smallest preset that fits, or else the number of oligos seen."""
        fitting = []
        for name, design in PRESETS.items():
            pool = Geometry.plan(len(self.content), design)
            if pool.layout == layout and pool.oligos * _SEEN_IN_ERROR >= self.oligos:
                fitting.append((pool.oligos, f"as the preset {name} makes"))
        oligos, reason = min(fitting, default=(self.oligos, "as many as were seen"))
        return replace(self, oligos=oligos, guessed=reason)
