"""Guessing how to read a pool without an inner code: its length, its flanks and its direction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.core.bases import Array
from mgctools.core.flanks import constant_flanks
from mgctools.core.ragged import Ragged
from mgctools.decode.uncoded import BASES_PER_SYMBOL, BaseCalls, Direction, UncodedDecoder, frame
from mgctools.reads.consensus.lengths import infer_length
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.groups import Groups
from mgctools.streams.batch import NO_QUALITY

_PILOT_GROUPS = 256
"""Enough to show a few percent of strands that run the other way."""
_LARGEST_GROUPS = 16
"""The pilot is of groups over half as large as these, which leaves out foreign DNA. Every pool has
more oligos than this."""
_MAX_SHORTFALL = 2
"""Deletions make a length that was inferred from few reads fall short by up to so many bases."""
_MOSTLY = 0.9
"""The share of a pool's records that are distinct, and of a consensus's clusters that are lone."""
_PRIMER_START = 12
"""Bases: more than an index has, so no two oligos share them by chance."""
_MIN_SHARE_WITH_PRIMER, _MIN_WITH_PRIMER = 0.2, 4
"""Half the strands start with the other primer, and errors change the start of some more."""
_EXTENTS = np.geomspace(16, POSITIONS, 171)
"""How far a pool's indices may reach, in steps of 5%."""
_FORWARD_SHARES = np.array([1, 0, 0.98, 0.02, 0.85, 0.15, 0.5])
"""Of the strands. The first two are one direction for all."""
_MISREAD_SHARES = np.array([0.01, 0.05, 0.2, 0.5])
"""Of the indices."""
_TELLING, _BOTH_WAYS = 15.0, 4.0
"""Log likelihood ratios. Random indices do not reach the first, over all that is tried. Both
directions are read only if that beats one by the second, since it adds wrong rows."""
_EXTENT_MARGIN = 1.15
"""A pilot's highest index falls short of the pool's."""


def looks_like_a_pool(singles: Groups) -> bool:
    """Whether these seem to be oligos and not reads: one length, no qualities, few repeats."""
    lengths = singles.bases.lengths
    if not singles.size or np.ptp(lengths) or (singles.qualities != NO_QUALITY).any():
        return False
    return len(np.unique(singles.bases.data.view(f"V{lengths[0]}"))) > _MOSTLY * singles.size


def uncoded_decoders(
    groups: Groups, model: ErrorModel, known: Layout | None, whitened: bool = True
) -> Iterator[tuple[UncodedDecoder, ErrorModel]]:
    """The ways to read these groups, which come largest first; the likeliest way first."""
    large = int(np.count_nonzero(2 * groups.sizes > groups.sizes[:_LARGEST_GROUPS][-1]))
    pilot = groups.take(np.arange(0, large, -(-large // _PILOT_GROUPS)))
    inferred = infer_length(pilot, model) or int(np.median(pilot.bases.lengths))
    inferred = max(inferred, known.length if known else 0)
    shortfall = -inferred % BASES_PER_SYMBOL
    for length in (
        [inferred + shortfall, inferred] if 0 < shortfall <= _MAX_SHORTFALL else [inferred]
    ):
        judged = _judge_by_lengths(groups, model, length)
        if len((strands := frame(pilot, judged, length)).bases):
            yield from ((decoder, judged) for decoder in _directions(strands, known, whitened))


def _judge_by_lengths(groups: Groups, model: ErrorModel, length: int) -> ErrorModel:
    """Lone reads without qualities, as in a pool or a consensus, show errors only by their length.

    About half of all errors change it. If most lengths are changed, that tells too little.
    """
    if groups.size < _MOSTLY * groups.bases.size or (groups.qualities != NO_QUALITY).any():
        return model
    intact = ((groups.bases.lengths == length).sum() + 0.5) / (groups.bases.size + 1)
    return ErrorModel.uniform(-2 * float(np.log(intact)) / length) if intact > 0.5 else model


def _directions(strands: BaseCalls, known: Layout | None, whitened: bool) -> list[UncodedDecoder]:
    """A primer shows which strands run the same way, and the indices which way is forward.

    Read the right way round, indices are small, unless the pool is large or a filter spread them.
    """
    start, length = _usual_start(strands), strands.bases.shape[1]
    strands = strands.starting_with(start) if start else strands
    decoders, indices = [], []
    both = {Direction.FORWARD: strands, Direction.BACKWARD: strands.reverse_complemented()}
    for direction, way in both.items():
        lead = len(constant_flanks(Ragged.from_matrix(way.bases))[0]) if start else 0
        symbols = (length - lead) // BASES_PER_SYMBOL
        layout = known or Layout(2 * (symbols - 1), 0)
        if layout.fragment_bytes > 0 and lead + layout.length <= length:
            decoders.append(UncodedDecoder(layout, length, direction, start, lead))
            indices.append(way.indices(lead, layout))
    if len(decoders) < 2:
        return decoders

    by_index = [] if start else [replace(decoders[0], direction=Direction.BY_INDEX)]
    if not whitened:  # mgcp's indices are not small, so they show nothing here.
        return [*decoders, *by_index]
    fits = _log_likelihoods(*indices)
    by_share = fits.max((1, 2))
    best, other = np.argsort(-by_share[:2], kind="stable")
    if by_share.max() < _TELLING:
        return [decoders[best], decoders[other], *by_index]
    both_ways = bool(by_index) and by_share.max() > by_share[best] + _BOTH_WAYS
    extent = _EXTENTS[fits[by_share.argmax() if both_ways else best].max(0).argmax()]
    chosen = by_index[0] if both_ways else decoders[best]
    return [replace(chosen, max_index=min(_EXTENT_MARGIN * extent, POSITIONS - 1))]


def _log_likelihoods(forward: Array, backward: Array) -> Array:
    """Of the strands' two indices, against random ones: (forward shares, misread shares, extents).

    The right direction's index is uniform up to the extent, unless it was misread.
    """
    extents, misread = _EXTENTS[:, None], _MISREAD_SHARES[:, None, None]
    shares = _FORWARD_SHARES[:, None, None, None]
    within = shares * (forward < extents) + (1 - shares) * (backward < extents)
    return np.log(misread + (1 - misread) * within * POSITIONS / extents).sum(-1)


def _usual_start(strands: BaseCalls) -> bytes:
    """The bases that many strands start with, if there are any."""
    starts, counts = np.unique(strands.bases[:, :_PRIMER_START], axis=0, return_counts=True)
    common = counts.max() >= max(_MIN_SHARE_WITH_PRIMER * counts.sum(), _MIN_WITH_PRIMER)
    return starts[counts.argmax()].tobytes() if common else b""
