"""Tags that are not in the tube, and whose reads are only misreads of another tag."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mgctools.core.bases import Array, to_codes, to_letters
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.tags import MAX_RIVALS, endings

_K = 16
"""Chance seldom gives one such k-mer to two oligos, and a noisy read still has some intact."""
_START_BASES = 64
"""Of an insert, for comparing oligos. The pad, which files may share, lies at the other end."""
_MAX_COMPARED = 32_768
"""Bounds the memory for k-mers."""
_MIN_WITNESSES = 3
"""Reads. Fewer may resemble another tag's by chance."""
_MIN_SHARE_FOUND = 0.7
"""Errors hide the likeness of a few noisy reads."""


def misread_source(tag: str, counts: Mapping[str, int], error_rate: float) -> str | None:
    """The other tag whose misreads could be all the reads of `tag`, given each one's `counts`.

    Several edits lead to the same neighbour, so it is allowed the whole error rate of one base.
    """
    own = counts.get(tag, 0)
    explained = {
        other: count * error_rate ** (1 if _one_edit_apart(tag, other) else 2)
        for other, count in counts.items()
        if other != tag and count * error_rate >= own
    }
    source = max(explained, key=explained.__getitem__, default=None)
    return source if source and 0 < own <= explained[source] else None


def find_misread_tags(inserts: Ragged, tags: Sequence[str], error_rate: float) -> dict[str, str]:
    """Each tag that is as rare as misreads are and stands on another's oligos, with that other."""
    width = min(map(len, tags))
    keys = endings(inserts, width)
    _, firsts, sizes = np.unique(keys, return_index=True, return_counts=True)
    counts = {
        to_letters(inserts.row(firsts[k])[-width:]): int(sizes[k])
        for k in np.argsort(-sizes, kind="stable")[:MAX_RIVALS]
    }

    def ending_in(tag: str) -> Ragged:
        key = endings(Ragged.from_rows([to_codes(tag)]), width)
        return inserts.take(np.flatnonzero(keys == key))

    sources = {tag: misread_source(tag[-width:], counts, error_rate) for tag in tags}
    return {
        tag: source
        for tag, source in sources.items()
        if source and _are_same_oligos(ending_in(tag), ending_in(source))
    }


def _are_same_oligos(suspects: Ragged, others: Ragged) -> bool:
    """Whether most of the suspects share a k-mer with the others, as no other file's would."""
    width = min(_START_BASES, int(np.median(suspects.lengths)) // 2) if suspects.size else 0
    if suspects.size < _MIN_WITNESSES or width < _K:
        return False
    found = np.isin(_kmers(suspects, width), _kmers(others, width)).any(axis=1)
    return bool(found.mean() >= _MIN_SHARE_FOUND)


def _kmers(inserts: Ragged, width: int) -> Array:
    """Those in the first `width` bases, as int64 (inserts that long, width - _K + 1)."""
    starts = inserts.offsets[:-1][inserts.lengths >= width][:_MAX_COMPARED]
    bases = inserts.data[starts[:, None] + np.arange(width)].astype(np.int64)
    return np.asarray(sliding_window_view(bases, _K, axis=1) @ 5 ** np.arange(_K))


def _one_edit_apart(one: str, two: str) -> bool:
    """Whether their ends are equal once each loses a base, as after a substitution or an indel."""
    width = min(len(one), len(two))
    first, second = (
        {end[:i] + end[i + 1 :] for i in range(width)} for end in (one[-width:], two[-width:])
    )
    return not first.isdisjoint(second)
