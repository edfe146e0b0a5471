"""Mistakes that the first reads already prove, so that no run is decoded to its end in vain.

Any DNA reads as oligos without an inner code, and no header says how many are needed. So the
decoder itself cannot tell a wrong input from one that is still too thin.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from mgctools.codec.field import INNER_FIELD
from mgctools.codec.format.layout import BARCODE_LENGTH, MAX_LENGTH, Layout
from mgctools.codec.inner.code import BYTE_VALUES, InnerCode
from mgctools.core.bases import Array, to_kmers
from mgctools.core.ragged import Ragged
from mgctools.decode.mgcp.pool import MgcpPool
from mgctools.reads.census.likeness import likeness
from mgctools.reads.census.sorter import Sorter
from mgctools.reads.census.summary import MAIN_SHARE, PoolCount
from mgctools.reads.stretches import both_strands, kmers_at
from mgctools.streams.batch import Batch

_SAMPLE = 2048
"""Reads: enough to show a pool that has a few percent of them."""
_MIN_VARYING_BASES = 4
"""Of an index, even in a filtered pool whose indices are all small."""
_MAX_SPREAD = 0.4
"""The interquartile range of trimmed reads' lengths, over the root of their length. A tenth of
errors makes it 0.25, and Nanopore's ragged adapters 0.5 or more."""
_MIN_SHARE_WITH_BARCODE = 0.04
"""Even with a fifth of errors, more reads keep theirs. Chance gives one to a read in 200."""
_MIN_SHARE_TO_BLAME = 0.15
"""Fewer reads with another table's barcodes may be strays, beside a pool without an inner code."""
_MIN_SIGNS_OF_OURS = 64
"""Distinct barcodes or small indices in `likeness`'s sample: six deviations above chance."""
_PROVING_PARITIES, _MIN_CLEAN_OLIGOS = 4, 2
"""Chance passes 32 bits of parities once in some thousand blocks of reads, and not twice."""
_UNTRIMMED = "the reads still carry their primers"
_TO_DEMUX = "Give the primers and tags to 'mgctools demux', and decode what it writes"


def find_mistake(reads: Batch, pool: MgcpPool) -> str | None:
    """Why no number of such reads would give one file, if these show it."""
    if not len(reads.bases.data) or (pool.layout and not pool.layout.inner_parities):
        return None
    sample = reads.take(np.arange(0, len(reads), len(reads) // _SAMPLE + 1))

    def fit_the_codebook(some: Ragged) -> bool:
        return pool.has_codebook and _share_with(pool.barcodes, some) > _MIN_SHARE_WITH_BARCODE

    payloads = _payloads_of_each_pool(sample)
    sizes = [own.size for own in payloads.values() if fit_the_codebook(own)]
    # Given parameters say which of several pools is meant.
    if sizes and not pool.parameters and max(sizes) < MAIN_SHARE * sum(sizes):
        return f"{_UNTRIMMED}, and hold {len(sizes)} pools with mgcp's barcodes. {_TO_DEMUX}"
    if sizes or fit_the_codebook(sample.bases):
        return None
    if any(map(_are_ours, [sample.bases, *payloads.values()])):
        return (
            "these oligos were written by mgctools, not by mgcp: decode them without --mgcp, "
            "--mgcp-params and --codebook"
        )
    if _are_untrimmed(sample.bases.lengths, payloads):
        return (
            f"{_UNTRIMMED}. {_TO_DEMUX}. Unless the pool has no inner code, it also needs mgcp's "
            "own codebook_dna.json as --codebook"
        )
    if not _have_other_barcodes(reads.bases, pool.barcodes):
        return None
    if pool.has_codebook:
        return (
            "the oligos' barcodes are not in this --codebook: give the codebook_dna.json of the "
            "mgcp that wrote the pool"
        )
    return "this pool has barcodes: give mgcp's codebook_dna.json with --codebook"


def _payloads_of_each_pool(reads: Batch) -> dict[PoolCount, Ragged]:
    sorter, parts = Sorter(), defaultdict(list)
    for number, part in sorter.sort(reads, last=True):
        parts[number].append(part.bases)
    return {pool: Ragged.concatenate(parts[pool.number]) for pool in sorter.census().pools}


def _are_untrimmed(lengths: Array, pools: Collection[PoolCount]) -> bool:
    """Nothing is whitened, so a file's own repeats may pass for sites.

    But trimmed reads have about one length, and an index outside any such sites.
    """
    if 2 * sum(pool.payloads for pool in pools) <= len(lengths):
        return False
    short, usual, long = np.quantile(lengths, [0.25, 0.5, 0.75])
    span = min(len(pool.sites.forward) + pool.length + len(pool.sites.reverse) for pool in pools)
    return bool(long - short > _MAX_SPREAD * np.sqrt(usual) or usual - span < _MIN_VARYING_BASES)


def _share_with(barcodes: Array, reads: Ragged) -> float:
    """How many of these there are for each read, on either strand."""
    kmers = np.concatenate([kmers_at(strand, BARCODE_LENGTH) for strand in both_strands(reads)])
    return int(np.isin(kmers, to_kmers(barcodes), kind="table").sum()) / reads.size


def _are_ours(payloads: Ragged) -> bool:
    signs = likeness(payloads)
    return signs.forward + signs.backward >= _MIN_SIGNS_OF_OURS


def _have_other_barcodes(reads: Ragged, known: Array) -> bool:
    """Whether reads with no error show an inner code, and its barcodes are common but unknown."""
    found = np.unique(
        np.vstack(
            [
                _barcodes_of_clean_oligos(strand, markers)
                for strand in both_strands(reads)
                for markers in (False, True)
            ]
        ),
        axis=0,
    )
    if len(found) < _MIN_CLEAN_OLIGOS or np.isin(to_kmers(found), to_kmers(known)).any():
        return False
    return _share_with(found, reads) >= _MIN_SHARE_TO_BLAME * min(len(found) / BYTE_VALUES, 1)


def _barcodes_of_clean_oligos(reads: Ragged, markers: bool) -> Array:
    """uint8 (oligos, BARCODE_LENGTH): what follows the bytes of a codeword at a read's start.

    The check parity is not needed: it makes syndrome 0 zero, so it is the sum of the other bytes.
    Horner's rule then gives the next syndromes for each length in turn.
    """
    longest = Layout.fit(MAX_LENGTH, 2, markers, numbered=False)
    starts = InnerCode.build(longest).starts
    powers = INNER_FIELD.exp[: _PROVING_PARITIES + 1, None]
    sums = np.zeros((len(powers), reads.size), np.uint16)
    blank, found = np.ones(reads.size, np.bool_), [np.empty((0, BARCODE_LENGTH), np.uint8)]

    def bases(rows: Array | slice, start: int, count: int) -> Array:
        places = reads.offsets[:-1][rows, None] + start + np.arange(count)
        return reads.data.take(places, mode="clip")

    for start, end in pairwise(starts[starts + BARCODE_LENGTH <= np.median(reads.lengths) + 1]):
        byte = to_kmers(bases(slice(None), start, 4)).astype(np.uint16)
        sums, blank = INNER_FIELD.times(sums ^ byte, powers), blank & (byte == 0)
        clean = (sums == sums[0]).all(0) & ~blank & (end + BARCODE_LENGTH <= reads.lengths)
        found.append(bases(clean, end, BARCODE_LENGTH))
    return np.vstack(found)
