"""The pool as it lies in the tube: its oligos, packed, and how much there is of each."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mgctools.channel.draws import draw, uniform
from mgctools.channel.model import Channel
from mgctools.core.bases import Array
from mgctools.core.errors import InputError, UsageError
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged
from mgctools.design.measures import require_plain_bases
from mgctools.streams.batch import Batch
from mgctools.streams.words import names

_PREFIX = 4
"""The bytes of a record's length."""


class _Line(NamedTuple):
    edges: Array  # float64 (oligos), where each oligo's stretch of the line ends
    guide: Array  # int64 (oligos); entry j is the oligo at j / oligos of the line
    countable: bool  # whether each unit of the line is one molecule, which may be read again
    key: np.uint64  # from which such molecules get their own


class PackedPool:
    """Oligos and their names in about a third of the memory of a `Batch`.

    A record is the length (32 bits), the bases (2 bits each) and the name. They lie together
    because reads come in random order, and each array visited would cost a cache miss.
    """

    def __init__(self, batches: Iterable[Batch]) -> None:
        # A bytearray grows in place, where concatenating would hold the pool twice.
        data, offsets = bytearray(), bytearray(np.zeros(1, np.int64).data)
        self.longest = 0
        for batch in batches:
            require_plain_bases(batch)
            self.longest = max(self.longest, int(batch.bases.lengths.max(initial=0)))
            capacity = (
                len(batch.bases.data) // 4 + len(batch.headers.data) + (_PREFIX + 1) * len(batch)
            )
            packed, ends = np.zeros(capacity, np.uint8), np.empty(len(batch), np.int64)
            size = _pack(batch.bases, names(batch.headers), packed, ends)
            offsets += (ends + len(data)).data
            data += packed[:size].data
        self._records = Ragged(np.frombuffer(data, np.uint8), np.frombuffer(offsets, np.int64))
        if not len(self):
            raise InputError("the pool is empty: there is nothing to sequence")

    def __len__(self) -> int:
        return self._records.size

    def take(self, rows: Array) -> Batch:
        """The oligos with the given numbers, each with its name for a header."""
        records = self._records.take(rows)
        prefixes = records.data[records.offsets[:-1, None] + np.arange(_PREFIX)]
        lengths = prefixes.view("<u4").ravel().astype(np.int64)
        bases = Ragged.from_lengths(np.empty(lengths.sum(), np.uint8), lengths)
        _unpack(records, bases)
        starts = records.offsets[:-1] + _PREFIX + (lengths + 3) // 4
        return Batch(records.cut(starts, records.offsets[1:]), bases)


class Abundance:
    """The oligos laid along a line, each as wide as its share of the molecules."""

    def __init__(self, oligos: int, channel: Channel, rng: np.random.Generator) -> None:
        widths = rng.lognormal(0, channel.bias, oligos)
        if channel.physical_redundancy is not None:
            molecules = round(channel.physical_redundancy * oligos)
            if not molecules:
                raise UsageError(f"this physical redundancy leaves no molecule of {oligos} oligos")
            widths /= widths.sum()
            widths[:] = rng.multinomial(molecules, widths)
        edges = np.cumsum(widths, out=widths)
        marks = np.linspace(0, edges[-1], oligos, endpoint=False)
        self._line = _Line(
            edges,
            np.searchsorted(edges, marks, side="right"),
            channel.physical_redundancy is not None,
            np.uint64(rng.bit_generator.random_raw()),
        )

    def sample(self, keys: Array) -> tuple[Array, Array]:
        """Draw a molecule for each random key. Returns its oligo and the molecule's own key."""
        oligos, molecules = np.empty(len(keys), np.int64), np.empty_like(keys)
        _sample(self._line, keys, oligos, molecules)
        return oligos, molecules


@kernel
def _pack(bases: Ragged, headers: Ragged, packed: Array, ends: Array) -> int:
    """Write the records of `PackedPool`, four bases to a byte and the first lowest.

    `packed` is uint8 and starts as zeros; `ends` is int64 (oligos). Returns the bytes written.
    """
    at = 0
    for i in range(len(ends)):
        oligo = bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        for j in range(_PREFIX):
            packed[at + j] = len(oligo) >> 8 * j & 255
        at += _PREFIX
        for j in range(len(oligo) // 4):
            packed[at] = (
                oligo[4 * j] | oligo[4 * j + 1] << 2 | oligo[4 * j + 2] << 4 | oligo[4 * j + 3] << 6
            )
            at += 1
        for j in range(len(oligo) & ~3, len(oligo)):
            packed[at] |= oligo[j] << 2 * (j & 3)
        at += len(oligo) & 3 > 0
        for letter in headers.data[headers.offsets[i] : headers.offsets[i + 1]]:
            packed[at] = letter
            at += 1
        ends[i] = at
    return at


@kernel
def _unpack(records: Ragged, bases: Ragged) -> None:
    """The inverse of `_pack` for the bases, whose rows have their lengths already."""
    for i in range(len(records.offsets) - 1):
        packed = records.data[records.offsets[i] + _PREFIX :]
        oligo = bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        for j in range(len(oligo) // 4):
            four = packed[j]
            for k in range(4):
                oligo[4 * j + k] = four >> 2 * k & 3
        for j in range(len(oligo) & ~3, len(oligo)):
            oligo[j] = packed[j >> 2] >> 2 * (j & 3) & 3


@kernel
def _sample(line: _Line, keys: Array, oligos: Array, molecules: Array) -> None:
    """Inverse-transform sampling with a guide table (Chen and Asau 1974).

    `keys` and `molecules` are uint64 (draws), and `oligos` int64 (draws). The guide is read in a
    loop of its own, so that its cache misses overlap.
    """
    edges, guide = line.edges, line.guide
    for i in range(len(keys)):
        oligos[i] = guide[int(uniform(keys[i], 0) * len(guide))]
    for i in range(len(keys)):
        point = uniform(keys[i], 0) * edges[-1]
        while edges[oligos[i]] <= point:
            oligos[i] += 1
        molecules[i] = draw(line.key, int(point)) if line.countable else draw(keys[i], 1)
