"""From payload to oligo: forward site + payload + pad + tag + reverse site."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mgctools.core.bases import Array, to_codes
from mgctools.core.errors import InputError
from mgctools.core.jit import kernel, routine
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.design.audit import audit
from mgctools.design.file_samples import FileSamples
from mgctools.design.measures import MotifFinder, oligo_name, require_plain_bases
from mgctools.design.primers import Sites
from mgctools.streams.batch import Batch

_MAX_UNIT = 3
"""The longest repeated unit that `filter` looks for."""
_COPY_SCORE, _HOMOPOLYMER_SCORE = 2, 3
"""A doubled base then scores between three and four copies of a longer unit."""
_BLANK = 5
"""Marks padding that is not chosen yet; it equals no base."""
_MULTIPLIER = np.uint64(6364136223846793005)
"""Knuth's, for a linear congruential generator modulo 2^64."""


@dataclass
class FlankTally:
    """What `add_primers` has seen so far."""

    oligos: int = 0
    lengths: set[int] = field(default_factory=set)
    site_in_payload: int = 0
    first_with_site: str | None = None
    unfiltered: bool = False
    """Whether the pool holds more candidates than `encode` meant to be kept."""
    files: FileSamples = field(default_factory=FileSamples)

    def warnings(self, *, order_sheet: bool = False) -> list[str]:
        warnings = self.files.clashes(adding_primers=True)
        if self.site_in_payload:
            warnings.append(
                f"a primer site occurs inside {self.site_in_payload:,} payloads, first in "
                f"{self.first_with_site}; choose other primers, or use filter --avoid beforehand"
            )
        if self.unfiltered and order_sheet:
            warnings.append(
                "this sheet orders every candidate; write FASTA, and give --format to filter"
            )
        return warnings


def add_primers(
    payloads: Iterable[Batch],
    sites: Sites,
    tag: str = "",
    pad_to: int | None = None,
    threads: int = 1,
    tally: FlankTally | None = None,
) -> Iterator[Batch]:
    """The oligos, in the order and with the headers of their payloads. Fills in `tally`.

    The padding is a function of the payload and its flanks alone. A pool that was cut short
    raises `InputError` in place of its last batch.
    """
    tally = tally or FlankTally()
    head, tail = to_codes(sites.forward), to_codes(tag + sites.reverse)
    find_site = MotifFinder(sites)

    def whole_pool() -> Iterator[Batch]:
        for batch, packets in audit(payloads):
            tally.unfiltered |= any(packet and packet.seen > packet.keep for packet, _ in packets)
            tally.files.add(batch, packets)
            yield batch

    def flank(batch: Batch) -> tuple[Batch, Array]:
        require_plain_bases(batch)
        clashes = np.flatnonzero(find_site(batch))
        _refuse_flanked(batch.take(clashes[:1]), sites)
        lengths = _padded_lengths(batch, pad_to) + len(head) + len(tail)
        oligos = Ragged.from_lengths(np.full(lengths.sum(), _BLANK, np.uint8), lengths)
        _assemble(batch.bases, head, tail, oligos)
        return Batch(batch.headers, oligos), clashes

    for oligos, clashes in ordered_map(flank, whole_pool(), threads):
        tally.oligos += len(oligos)
        tally.lengths.update(np.unique(oligos.bases.lengths).tolist())
        if len(clashes) and not tally.site_in_payload:
            tally.first_with_site = oligo_name(oligos, clashes[0])
        tally.site_in_payload += len(clashes)
        yield oligos


def _refuse_flanked(payloads: Batch, sites: Sites) -> None:
    for row, sequence in enumerate(payloads.sequences()):
        if sequence.startswith(sites.forward) and sequence.endswith(sites.reverse):
            raise InputError(f"oligo {oligo_name(payloads, row)} already has these primer sites")


def _padded_lengths(payloads: Batch, pad_to: int | None) -> Array:
    lengths = payloads.bases.lengths
    if pad_to is None:
        return lengths
    if lengths.max() > pad_to:
        raise InputError(
            f"the payload of {oligo_name(payloads, lengths.argmax())} has {lengths.max()} nt, "
            f"more than --pad-to {pad_to}; raise that, or give encode a shorter --length"
        )
    return np.full_like(lengths, pad_to)


@routine
def _repetition(oligo: Array, at: int) -> int:
    """0 if no short unit is repeated across `at`; else higher the more copies there are."""
    worst = 0
    for unit in range(1, _MAX_UNIT + 1):
        for first in range(max(at - unit + 1, 0), min(at, len(oligo) - unit) + 1):
            start, stop = first, first + unit
            while start > 0 and oligo[start - 1] == oligo[start - 1 + unit] != _BLANK:
                start -= 1
            while stop < len(oligo) and oligo[stop] == oligo[stop - unit] != _BLANK:
                stop += 1
            if stop - start >= 2 * unit:
                copies = (stop - start) // unit
                worst = max(worst, copies * _COPY_SCORE + _HOMOPOLYMER_SCORE * (unit == 1))
    return worst


@kernel
def _assemble(payloads: Ragged, head: Array, tail: Array, oligos: Ragged) -> None:
    """Flank each payload with `head` and `tail`, uint8 (bases), and pad it greedily.

    Each pad base is the least repetitive one; a hash of the payload breaks the ties. The rows of
    `oligos` come with their final lengths, and filled with _BLANK.
    """
    for i in range(len(payloads.offsets) - 1):
        payload = payloads.data[payloads.offsets[i] : payloads.offsets[i + 1]]
        oligo = oligos.data[oligos.offsets[i] : oligos.offsets[i + 1]]
        middle, end = oligo[len(head) :], oligo[len(oligo) - len(tail) :]
        key = np.uint64(0)
        for j in range(len(head)):
            oligo[j] = head[j]
        for j in range(len(payload)):
            middle[j] = payload[j]
            key = key * _MULTIPLIER + payload[j]
        for j in range(len(tail)):
            end[j] = tail[j]
        for at in range(len(head) + len(payload), len(oligo) - len(tail)):
            key = key * _MULTIPLIER + np.uint64(1)
            lots, best = int(np.int64(key >> np.uint64(32))), 1 << 62  # Its high bits are best.
            for base in range(4):
                oligo[at] = base
                lot = lots >> 8 * base & 255
                # Packed so that the least number wins: repetition, 8 bits of lot, 2 of base.
                best = min(best, _repetition(oligo, at) << 10 | lot << 2 | base)
            oligo[at] = best & 3
