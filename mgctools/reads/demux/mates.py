"""Bring the mates of each pair together, from two streams or from one."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.backlog import Backlog
from mgctools.reads.demux.merge import merge
from mgctools.streams.batch import Batch
from mgctools.streams.files import Source
from mgctools.streams.reader import read_batches
from mgctools.streams.words import names

_LOOK_AHEAD = 200
"""Reads that tell whether there are pairs: enough that a few bad ones do not decide."""
_PAIR_STARTS_ONE_IN = 3
"""Every second interleaved read starts a pair; one in three allows for some that lost a mate."""
_MATE_MARK = re.compile(r"^\S*/([12])(?:\s|$)|\s([12]):[NY]:|\smate=([12])\b")
_FIRST_FILE = re.compile(r"((?:.*[_.-])?R|.*_(?=1\.))1([_.].*)")
_ONE, _TWO, _NINE, _ZERO = b"1290"


def pair_files(files: Sequence[Source]) -> tuple[list[Source], list[Source]] | None:
    """First and second mates, if the files are twins like `_R1` and `_R2` that open alike."""
    paths = [Path(file) for file in files]
    twins = {
        path: path.with_name(found.expand(r"\g<1>2\2"))
        for path in paths
        if (found := _FIRST_FILE.fullmatch(path.name))
    }
    if sorted([*twins, *twins.values()]) != sorted(paths) or not all(map(Path.is_file, paths)):
        return None
    sides = twins, twins.values()
    first, second = (Backlog(read_batches([*side])).peek(_LOOK_AHEAD) for side in sides)
    # Numbered chunks of single reads can have the same file names, and read names too.
    count = min(len(first), len(second))
    first, second = first.span(0, count), second.span(0, count)
    if not count or not _share_names(first, second)[0]:
        return None
    marked = (_mark(first, 0), _mark(second, 0)) == ("1", "2")
    return ([*twins], [*twins.values()]) if marked or _overlap(first, second) else None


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
    pairs = 0
    for block in reads:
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
    rows = np.flatnonzero(_share_names(head.span(0, len(head) - 1), head.span(1, len(head))))
    if _PAIR_STARTS_ONE_IN * len(rows) < len(head):
        return False
    marks = [_mark(head, i) for i in range(len(head))]
    if _PAIR_STARTS_ONE_IN * list(pairwise(marks)).count(("1", "2")) >= len(head):
        return True
    # Reads that all bear one name may overlap because they are of one oligo.
    if len(head) > 2 and len(rows) == len(head) - 1:
        return False
    return _overlap(head.take(rows), head.take(rows + 1))


def _mark(reads: Batch, i: int) -> str | None:
    mark = _MATE_MARK.search(reads.header(i))
    return mark[mark.lastindex or 0] if mark else None


def _overlap(first: Batch, second: Batch) -> bool:
    """Whether most of the pairs merge."""
    return 2 * int(merge(first, second)[1].sum()) > len(first)


def _alternate(reads: Batch) -> tuple[Batch, Batch]:
    seconds = np.arange(1, len(reads), 2)
    return reads.take(seconds - 1), reads.take(seconds)


def _check_names(first: Batch, second: Batch, earlier: int) -> None:
    if len(mismatched := np.flatnonzero(~_share_names(first, second))):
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


def _share_names(first: Batch, second: Batch) -> Array:
    shared = np.empty(len(first), np.bool_)
    _compare_names(names(first.headers), names(second.headers), shared)
    return shared


@kernel
def _compare_names(first: Ragged, second: Ragged, shared: Array) -> None:
    """Compare byte by byte, into `shared`, bool (pairs).

    Mates have one name, but for a last 1 and 2 that is no part of a number, as in `/1`.
    """
    for i in range(len(shared)):
        one = first.data[first.offsets[i] : first.offsets[i + 1]]
        two = second.data[second.offsets[i] : second.offsets[i + 1]]
        n, same = len(one), len(one) == len(two)
        if same and n > 1 and not _ZERO <= one[n - 2] <= _NINE:
            n -= min(one[n - 1], two[n - 1]) == _ONE and max(one[n - 1], two[n - 1]) == _TWO
        for j in range(n if same else 0):
            same &= one[j] == two[j]
        shared[i] = same
