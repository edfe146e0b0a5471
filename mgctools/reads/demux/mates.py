"""Bring the mates of each pair together, from two streams or from one, and merge them."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError, UsageError
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.backlog import Backlog
from mgctools.reads.demux.bridging import Bridger
from mgctools.reads.demux.merge import merge
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch
from mgctools.streams.inventory import Library
from mgctools.streams.mates import mate_mark, share_names
from mgctools.streams.words import ABSENT, names, word_ints

_LOOK_AHEAD = 200
"""Reads that tell whether there are pairs: enough that a few bad ones do not decide."""
_PAIR_STARTS_ONE_IN = 3
"""Every second interleaved read starts a pair; one in three allows for some that lost a mate."""
_HOLD_A_PAIR = 3
"""Among so many interleaved reads in a row, there is a whole pair."""


def merge_library(
    library: Library,
    interleaved: bool | None,
    tally: DemuxTally,
    threads: int = 1,
    *,
    bridge: bool = True,
) -> Iterator[tuple[Batch, Array | None]]:
    """One record for each read or pair, and which of the pairs were joined; None for single reads.

    Joined pairs are those that merged and, if it is to `bridge`, those that `Bridger` joins.
    Each lane is judged by itself. By default its first reads tell whether it is interleaved.
    """

    def measure(pairs: Iterable[tuple[Batch, Batch]]) -> Iterator[tuple[Batch, Batch]]:
        for first, second in pairs:
            tally.pairs += int(np.count_nonzero(second.headers.lengths))  # Not the blank mates.
            tally.longest_mate = max(tally.longest_mate, int(first.bases.lengths.max(initial=0)))
            yield first, second

    for batches, mates in library.lanes:
        reads = Backlog(batches)
        blocks: Iterator[tuple[Batch, Batch]]
        if mates is not None:
            if interleaved:
                raise UsageError("give --r2 or --interleaved, not both")
            blocks = zip_mates(reads, Backlog(mates))
        elif looks_interleaved(reads) if interleaved is None else interleaved:
            blocks = split_mates(reads)
        else:
            for batch in reads.rest():
                last = batch.span(-_HOLD_A_PAIR, len(batch))
                tally.unpaired_mates |= interleaved is None and _has_marked_pair(last)
                yield batch, None
            continue
        bridger = Bridger()
        for first, second, batch, merged in ordered_map(_merged, measure(blocks), threads):
            gapped = np.zeros_like(merged)
            if bridge:
                batch, merged, gapped = bridger.bridge(first, second, batch, merged)
            tally.merged += int(merged.sum())
            tally.gapped += int(gapped.sum())
            yield batch, merged | gapped


def zip_mates(first: Backlog, second: Backlog) -> Iterator[tuple[Batch, Batch]]:
    pairs = 0
    for block in first:
        mates = second.take(len(block))
        _check_names(block.span(0, len(mates)), mates, pairs)
        pairs += len(mates)
        if len(mates) < len(block):
            raise _unequal("second", pairs)
        yield block, mates
    if len(second.peek(1)):
        raise _unequal("first", pairs)


def split_mates(reads: Backlog) -> Iterator[tuple[Batch, Batch]]:
    """Where mates have `mate=` words, as those of SAM do, a read without one gets a blank mate."""
    pairs, worded = 0, (word_ints(reads.peek(_LOOK_AHEAD).headers, "mate") != ABSENT).any()
    for block in reads:
        if worded and (single := word_ints(block.headers, "mate") == ABSENT).any():
            blank = Ragged.from_rows([b""] * int(single.sum()))
            yield block.take(single), Batch(blank, blank)
            block = block.take(~single)
        if len(block) % 2:
            block = Batch.concatenate(filter(len, [block, reads.take(1)]))
        first, second = _alternate(block)
        _check_names(first, second, pairs)
        pairs += len(first)
        if len(block) % 2:
            raise InputError(
                f"the last of an odd number of interleaved reads, {_name(block, len(block) - 1)}, "
                "has no mate; is the input cut short?"
            )
        yield first, second


def looks_interleaved(reads: Backlog) -> bool:
    """Whether neighbours share names, and are marked as mates or overlap as mates do."""
    head = reads.peek(_LOOK_AHEAD)
    if len(head) < 2:
        return False
    if _has_marked_pair(head):
        return True
    rows = np.flatnonzero(share_names(head.span(0, len(head) - 1), head.span(1, len(head))))
    if _PAIR_STARTS_ONE_IN * len(rows) < len(head):
        return False
    # Reads that all bear one name may overlap because they are of one oligo.
    if len(head) > 2 and len(rows) == len(head) - 1:
        return False
    return overlap(head.take(rows), head.take(rows + 1))


def overlap(first: Batch, second: Batch) -> bool:
    """Whether most of the pairs merge."""
    return 2 * int(merge(first, second)[1].sum()) > len(first)


def _merged(pair: tuple[Batch, Batch]) -> tuple[Batch, Batch, Batch, Array]:
    return (*pair, *merge(*pair))


def _has_marked_pair(reads: Batch) -> bool:
    marks = [mate_mark(reads.header(i)) for i in range(len(reads))]
    rows = np.flatnonzero([pair == (1, 2) for pair in pairwise(marks)])
    return len(rows) > 0 and bool(share_names(reads.take(rows), reads.take(rows + 1)).any())


def _alternate(reads: Batch) -> tuple[Batch, Batch]:
    seconds = np.arange(1, len(reads), 2)
    return reads.take(seconds - 1), reads.take(seconds)


def _check_names(first: Batch, second: Batch, earlier: int) -> None:
    if len(mismatched := np.flatnonzero(~share_names(first, second))):
        i = int(mismatched[0])
        raise InputError(
            f"mates are out of step at pair {earlier + i + 1:,}: {_name(first, i)} is beside "
            f"{_name(second, i)}; were the mates filtered or sorted apart, or are they of two runs?"
        )


def _unequal(which: str, pairs: int) -> InputError:
    return InputError(
        f"unequal numbers of mates: the {which} mates end after {pairs:,} reads and the others "
        "go on; is a file cut short or missing?"
    )


def _name(reads: Batch, i: int) -> str:
    return repr(names(reads.headers.span(i, i + 1)).data.tobytes().decode(errors="replace"))
