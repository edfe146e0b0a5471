"""From the oligos of such a pool to a file that spare oligos confirm."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.outer.additive_fft import degree
from mgctools.codec.outer.decoder import Received, Solution, solutions
from mgctools.core.bases import Array
from mgctools.decode.content import FileBytes
from mgctools.decode.mgcp.inference import propose_parameters, shows_its_length
from mgctools.decode.mgcp.outer_code import MAX_ROWS, OuterCode, indices_of
from mgctools.decode.mgcp.pool import MgcpPool, Parameters
from mgctools.decode.oligos import LIKELY, TRUSTED, Oligos
from mgctools.decode.outer import Progress
from mgctools.decode.packets import too_many_contradictions

_CONFIRMING_OLIGOS = 2
"""Spare oligos that must agree. Even in a single column, that is 32 bits of evidence."""
_STRAY_INDICES, _STRAY_MARGIN = 4, 8
"""Errors do not make so many more unused indices than used ones; another seed does."""


class _Solved(NamedTuple):
    parameters: Parameters
    code: OuterCode
    values: Array
    fragments: Array


class MgcpDecoder:
    """The `OuterDecoder` of such a pool."""

    def __init__(self, pool: MgcpPool, layout: Layout) -> None:
        self.pool, self.layout, self.spare = pool, layout, 0
        self.obstacle: str | None = None
        """What stands in the file's way that more reads would not remove."""
        self._coded = layout.inner_parities > 0
        self._stated_code = pool.parameters and self._code(pool.parameters)
        self._solved: _Solved | None = None
        self.progress = self._unsolved(0)

    def content(self) -> FileBytes | None:
        if not (solved := self._solved):
            return None
        return FileBytes.of(
            solved.fragments.astype(">u2").tobytes()[: solved.parameters.file_bytes]
        )

    def attempt(self, oligos: Oligos, thorough: bool, threads: int) -> None:
        self.obstacle = None
        if self.pool.parameters and self._stated_code:
            self._solved = self._try_stated(
                self.pool.parameters, self._stated_code, oligos, thorough
            )
        else:
            self._solved = self._try_proposals(oligos, thorough)
        self.recount(oligos, threads)

    def recount(self, oligos: Oligos, threads: int) -> None:
        if solved := self._solved:
            right = self._receive(solved.code, oligos).count_right(solved.values)
            needed = solved.parameters.fragments + _CONFIRMING_OLIGOS
            mixed = self._coded and _holds_another_file(oligos, solved)
            self.progress = Progress(right, needed, mixed=mixed, verified=True)
            self.spare = right - needed

    def describe(self) -> dict[str, Any] | None:
        """The parameters of the recovered file, given or found, as reports have them."""
        return self._solved.parameters._asdict() if self._solved else None

    def warnings(self) -> Iterator[str]:
        yield "no checksum was available in mgcp's format; spare oligos confirm the result"
        if self._solved and not self.pool.parameters:
            fragments, filtered, *_ = self._solved.parameters
            size = self.layout.fragment_bytes
            zeros = "; or, if it had none, last fragments of zeros may be missing" * filtered
            yield (
                f"the reads show {'a filtered' if filtered else 'an unfiltered'} pool of K = "
                f"{fragments:,} fragments of {size} bytes. The padding's length is unknown, so up "
                f"to {size} bytes at the end of the output may be padding{zeros}"
            )

    def _unsolved(self, recovered: int) -> Progress:
        if not self.pool.parameters:
            return Progress(recovered)
        needed = self.pool.parameters.fragments + _CONFIRMING_OLIGOS
        return Progress(recovered, needed, shortfalls=(max(needed - recovered, 0),))

    def _try_stated(
        self, parameters: Parameters, code: OuterCode, oligos: Oligos, thorough: bool
    ) -> _Solved | None:
        received = self._receive(code, oligos)
        recovered = int((received.error_probabilities.mean(1) < LIKELY).sum())
        self.progress = self._unsolved(recovered)
        if _distinct_indices(oligos) > _STRAY_INDICES * recovered + _STRAY_MARGIN:
            self.obstacle = (
                "most have an index that the pool does not use. If mgcp was given a seed, give it "
                "with --mgcp-seed"
            )
        return self._solve(parameters, code, received, thorough)

    def _try_proposals(self, oligos: Oligos, thorough: bool) -> _Solved | None:
        self.progress = self._unsolved(_distinct_indices(oligos))
        tried: set[Parameters] = set()
        for parameters in propose_parameters(oligos, self._coded, self.pool.seed, thorough):
            if parameters.fragments < 1 or parameters in tried:
                continue
            tried.add(parameters)
            code = self._code(parameters)
            if solved := self._solve(parameters, code, self._receive(code, oligos), thorough):
                self.obstacle = self._what_is_left_open(solved)
                if not self.obstacle:
                    return solved
        return None

    def _what_is_left_open(self, solved: _Solved) -> str | None:
        """Why parameters that the oligos confirm may still not be the pool's."""
        if not shows_its_length(solved.fragments):
            return (
                "they are too much alike to show the file's length. Give --mgcp-params, or "
                "--mgcp-seed if mgcp was given a seed"
            )
        if not (self._coded or self.pool.layout) and not np.ptp(solved.values[:, -1]):
            return (
                "all end in the same bases, which may or may not be data. Give the oligos' length "
                "with --length and --inner-parities 0"
            )
        return None

    def _code(self, parameters: Parameters) -> OuterCode:
        rows = None if parameters.filtered else parameters.oligos
        return OuterCode(parameters.filtered, rows or MAX_ROWS, self.pool.seed)

    def _receive(self, code: OuterCode, oligos: Oligos) -> Received:
        return code.receive(code.candidates(oligos, self._coded))

    def _solve(
        self, parameters: Parameters, code: OuterCode, received: Received, thorough: bool
    ) -> _Solved | None:
        for solution in solutions(received, parameters.fragments, thorough, POSITIONS):
            if self._is_confirmed(solution, parameters.fragments, len(received.points)):
                fragments = code.fragments(solution.values, parameters.fragments)
                return _Solved(parameters, code, solution.values, fragments)
        return None

    def _is_confirmed(self, solution: Solution, fragments: int, rows: int) -> bool:
        """Whether it rests on spare rows, and all lie on polynomials of degree below K."""
        unused = solution.agreeing - fragments - _CONFIRMING_OLIGOS
        if unused < 0 or 2 * solution.values.shape[1] != self.layout.fragment_bytes:
            return False
        if not self._coded:
            # All errors may lie in one column, and then the others confirm nothing: the spare
            # symbols of that one must pay for the choice of the rows that were dropped.
            choices = math.comb(solution.agreeing + solution.overruled, solution.overruled)
            if choices > POSITIONS**unused:
                return False
        return degree(solution.values, rows) < fragments


def _distinct_indices(oligos: Oligos) -> int:
    return len(np.unique(indices_of(oligos)[oligos.likely]))


def _holds_another_file(oligos: Oligos, solved: _Solved) -> bool:
    """Whether too many trusted oligos are not of the solved pool."""
    trusted, code = oligos.select(oligos.error_probabilities[:, 0] < TRUSTED), solved.code
    rows = code.row_of_index[indices_of(trusted)]
    used = rows < code.rows
    right = trusted.messages[used].view(">u2")[:, 1:] == code.codeword(solved.values)[rows[used]]
    return too_many_contradictions(trusted.size - int(right.all(1).sum()), trusted.size)
