"""Finding the outer code's parameters in the oligos, when `encoding_params.json` is lost.

K is one more than the degree of the polynomials that the oligos lie on. Whatever is found here is
a proposal, which the decoder must then prove as it proves parameters that were given.
"""

from collections.abc import Iterator

import numpy as np

from mgctools.codec.field import OUTER_FIELD
from mgctools.codec.format.layout import POSITIONS
from mgctools.codec.outer.additive_fft import degree
from mgctools.codec.outer.decoder import Received, solutions
from mgctools.core.bases import Array
from mgctools.decode.mgcp.outer_code import MAX_ROWS, OuterCode, indices_of
from mgctools.decode.mgcp.pool import Parameters
from mgctools.decode.oligos import Oligos

_MIN_SHARE_OF_ROWS = 0.05
"""Fewer of an unfiltered pool's rows would solve it only at a lower outer rate than this."""
_MAX_TELLING_ROWS = POSITIONS // 8
"""Chance does not put half of a filtered pool's indices into so few rows."""


def propose_parameters(
    oligos: Oligos, coded: bool, seed: int | None, thorough: bool
) -> Iterator[Parameters]:
    """An unfiltered pool's indices give it away: unshuffled, they are the first rows."""
    if not (indices := len(np.unique(indices_of(oligos)[oligos.likely]))):
        return
    unfiltered = OuterCode(filtered=False, seed=seed)
    candidates = unfiltered.candidates(oligos, coded)
    rows = np.unique(unfiltered.row_of_index[indices_of(candidates)[candidates.likely]])
    seen = _rows_in_use(rows)
    within = int(np.searchsorted(rows, seen))
    if within >= _MIN_SHARE_OF_ROWS * seen:
        yield from _if_unfiltered(candidates, seen, seed, thorough)
    if 2 * within < indices or seen > _MAX_TELLING_ROWS:
        received = OuterCode(filtered=True).receive(oligos)
        for solution in solutions(received, None, thorough, POSITIONS):
            yield Parameters(degree(solution.values, len(received.points)) + 1, filtered=True)


def shows_its_length(fragments: Array) -> bool:
    """Whether the fragments are not all multiples of one, so that they can prove their number.

    Columns that are multiples of each other count as one, and one column's leading coefficient is
    zero by chance once in 65,536 files. Also, an unfiltered pool whose fragments are mostly the
    same passes for a filtered pool of that one fragment.
    """
    row, column = np.unravel_index(fragments.argmax(), fragments.shape)
    scaled = OUTER_FIELD.times(fragments, fragments[row, column])
    return bool((scaled != OUTER_FIELD.times(fragments[:, [column]], fragments[row])).any())


def _rows_in_use(rows: Array) -> int:
    """Where the sorted `rows` turn from a pool's, which lie close, to strays.

    It is the change point of greatest likelihood, with a uniform density on either side.
    """
    inside, extents = np.arange(1, len(rows) + 1), rows + 1
    outside = len(rows) - inside
    dense = inside * np.log(inside / extents)
    sparse = outside * np.log(outside.clip(1) / (POSITIONS - extents).clip(1))
    denser = inside * POSITIONS >= len(rows) * extents
    return min(int(extents[np.where(denser, dense + sparse, -np.inf).argmax()]), MAX_ROWS)


def _if_unfiltered(
    oligos: Oligos, seen: int, seed: int | None, thorough: bool
) -> Iterator[Parameters]:
    """N is unknown too, since the rows after the last one `seen` may have been lost.

    A codeword followed by rows of zeros is a codeword of a longer code with as many parities. So
    zeros are put after the rows seen, and the decoder corrects those that stand for lost rows.
    """
    code = OuterCode(False, min(2 * seen, MAX_ROWS), seed)
    read, blank = code.receive(oligos, below=seen), code.points[seen:]
    below = ((0, len(blank)), (0, 0))
    received = Received(
        np.append(read.points, blank),
        np.pad(read.symbols, below),
        np.pad(read.error_probabilities, below),
    )
    # The longer code has a fragment for each added row. With fewer, zeros alone would solve it.
    for solution in solutions(received, len(blank), thorough, POSITIONS):
        parities = code.rows - degree(solution.values, len(received.points)) - 1
        if len(filled := np.flatnonzero(code.codeword(solution.values).any(1))):
            rows = int(filled[-1]) + 1
            yield Parameters(rows - parities, filtered=False, oligos=rows)
