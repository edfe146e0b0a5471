"""Pools written by `mgcp`, the paper's own program.

They have our inner code with other barcodes, and no whitening, header or checksum. So a result
stands only if oligos that were not needed for it agree with it.
"""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mgctools.codec.field import OUTER_FIELD, Field, divide, multiply
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import (
    BARCODE_LENGTH,
    MAX_INNER_PARITIES,
    MAX_LENGTH,
    POSITIONS,
    Layout,
)
from mgctools.codec.outer.additive_fft import interpolate, vanishing_values
from mgctools.codec.outer.decoder import Received, Solution, solutions
from mgctools.core.bases import Array, to_codes
from mgctools.core.errors import InputError, UsageError
from mgctools.core.jit import kernel
from mgctools.decode.oligos import LIKELY, Oligos
from mgctools.decode.outer import Progress
from mgctools.streams.files import Source
from mgctools.streams.tables import read_lines

DEFAULT_SEED = 123456
"""mgcp's own, for the permutation of indices."""
_CONFIRMING_OLIGOS = 2
"""Spare oligos that must agree. Even in a single column, that is 32 bits of evidence."""
_STRAY_INDICES, _STRAY_MARGIN = 4, 8
"""Errors do not make so many more unused indices than used ones; another seed does."""
_REVERSE_COMPLEMENT_BYTES = np.array(
    [sum((byte >> 2 * k & 3 ^ 1) << 6 - 2 * k for k in range(4)) for byte in range(256)], np.uint8
)


@dataclass(frozen=True, eq=False)
class MgcpPool:
    layout: Layout
    fragments: int
    oligos: int
    length: int
    filtered: bool
    seed: int
    barcodes: Array

    @classmethod
    def load(cls, path: Source, codebook: Source | None, seed: int | None = None) -> "MgcpPool":
        """From `encoding_params.json` and, if there is an inner code, `codebook_dna.json`."""
        document = _read_json(path)
        params = document.get("params", document) if isinstance(document, dict) else None
        if not isinstance(params, dict):
            raise InputError(f"{path}: not mgcp's encoding_params.json")

        def number(key: str, lowest: int, highest: int, step: int = 1) -> int:
            value = params.get(key)
            if not isinstance(value, int) or value not in range(lowest, highest + 1, step):
                steps = f" in steps of {step}" if step > 1 else ""
                found = "is missing" if value is None else f"is {value!r}"
                raise InputError(f"{path}: {key} {found}; it must be {lowest} to {highest}{steps}")
            return value

        if (params.get("l_in", 8), params.get("l_out", 16)) != (8, 16):
            raise InputError(f"{path}: only symbols of l_in = 8 and l_out = 16 bits can be read")
        bits, fragments = number("k", 16, 2 * MAX_LENGTH, 16), number("M", 1, POSITIONS - 1)
        markers = bool(number("useMarker", 0, 1))
        parities = number("inner_redundancy", 0, MAX_INNER_PARITIES, 2 if markers else 1)
        filtered = bool(number("filtered", 0, 1))
        oligos = number("N_strands", fragments, POSITIONS - (not filtered))
        length = (fragments * bits - number("pad_size", 0, bits, 8)) // 8
        layout = Layout(bits // 8, parities, markers and parities > 0)
        # No checksum would show a damaged number, so what the file says twice must agree.
        if layout.length > MAX_LENGTH or params.get("n", layout.length) != layout.length:
            raise InputError(
                f"{path}: k, inner_redundancy and useMarker make oligos of {layout.length} nt, "
                f"which must equal n and be at most {MAX_LENGTH}"
            )
        if params.get("outer_redundancy", oligos - fragments) != oligos - fragments:
            raise InputError(f"{path}: M and outer_redundancy do not add up to N_strands")
        if parities and codebook is None:
            raise UsageError(
                "this pool has barcodes: give mgcp's codebook_dna.json with --codebook"
            )
        barcodes = BARCODES if codebook is None else _load_codebook(codebook)
        seed = DEFAULT_SEED if seed is None else seed
        return cls(layout, fragments, oligos, length, filtered, seed, barcodes)

    @cached_property
    def points(self) -> Array:
        """For each index, where it evaluates the outer code's polynomial; 0 if it is not in use."""
        points = np.zeros(POSITIONS, np.int64)
        if self.filtered:
            points[:-1] = OUTER_FIELD.exp[: POSITIONS - 1]
        else:
            points[np.random.default_rng(self.seed).permutation(POSITIONS)[: self.oligos]] = (
                self.rows
            )
        return points

    @cached_property
    def rows(self) -> Array:
        """The point of each row of an unfiltered pool."""
        return OUTER_FIELD.exp[: self.oligos][::-1].astype(np.int64)

    @cached_property
    def multipliers(self) -> Array:
        """A shortened cyclic code is a polynomial's values, each times a constant of its point."""
        if self.filtered:
            return np.ones(POSITIONS, np.uint16)
        return vanishing_values(self.rows, POSITIONS)


def _load_codebook(path: Source) -> Array:
    """The barcodes of `codebook_dna.json`."""
    texts = _read_json(path)
    try:
        barcodes = np.array([to_codes(text) for text in texts])
    except (ValueError, TypeError, AttributeError):
        barcodes = np.empty(0)
    if barcodes.shape != (256, BARCODE_LENGTH) or barcodes.max() > 3:
        raise InputError(f"{path}: not a list of 256 barcodes of {BARCODE_LENGTH} bases")
    return barcodes


def _read_json(path: Source) -> Any:
    try:
        return json.loads("\n".join(text for _, text in read_lines(path)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON: {getattr(error, 'msg', 'too deep')}") from None


class MgcpDecoder:
    """The `OuterDecoder` of such a pool."""

    def __init__(self, pool: MgcpPool, layout: Layout) -> None:
        self.pool, self.layout, self.spare = pool, layout, 0
        self._needed = pool.fragments + _CONFIRMING_OLIGOS
        self.progress = Progress(0, self._needed, shortfalls=(self._needed,))
        self.other_indices = False
        """Whether most oligos have an index that is not in use, as under the wrong seed."""
        self._values = np.empty((0, 0), np.uint16)

    def content(self) -> bytes:
        return self._fragments(self._values).astype(">u2").tobytes()[: self.pool.length]

    def attempt(self, oligos: Oligos, thorough: bool, threads: int) -> None:
        received, needed = self._receive(oligos), self._needed
        recovered = int((received.error_probabilities.mean(1) < LIKELY).sum())
        self.progress = Progress(recovered, needed, shortfalls=(max(needed - recovered, 0),))
        indices = len(np.unique(oligos.messages[oligos.likely].view(">u2")[:, 0]))
        self.other_indices = indices > _STRAY_INDICES * recovered + _STRAY_MARGIN
        for solution in solutions(received, self.pool.fragments, thorough, POSITIONS):
            if solution.agreeing >= needed and self._is_confirmed(solution):
                self._values = solution.values
                self.recount(oligos, threads)
                return

    def recount(self, oligos: Oligos, threads: int) -> None:
        right = self._receive(oligos).count_right(self._values)
        self.progress = Progress(right, self._needed, verified=True)
        self.spare = right - self._needed

    def _receive(self, oligos: Oligos) -> Received:
        pool = self.pool
        if not pool.layout.inner_parities and not pool.filtered:
            # Nothing but a valid index shows which way round a strand without a barcode is.
            backward = oligos._replace(
                messages=_REVERSE_COMPLEMENT_BYTES[oligos.messages[:, ::-1]],
                error_probabilities=oligos.error_probabilities[:, ::-1],
            )
            oligos = Oligos.concatenate([oligos, backward])
        oligos = oligos.select(np.flatnonzero(pool.points[oligos.messages.view(">u2")[:, 0]]))
        oligos = oligos.select(oligos.best_of_each(oligos.messages.view(">u2")[:, 0])[0])
        symbols, chances = oligos.messages.view(">u2"), oligos.error_probabilities
        points = pool.points[symbols[:, 0]]
        values = OUTER_FIELD.over(symbols[:, 1:], pool.multipliers[points, None])
        return Received(points, values, chances[:, 1:] if chances.shape[1] > 1 else chances)

    def _is_confirmed(self, solution: Solution) -> bool:
        """Whether all the rows that it rests on lie on polynomials of degree below K."""
        values, fragments = solution.values, self.pool.fragments
        if 2 * values.shape[1] != self.pool.layout.fragment_bytes:
            return False
        if not self.pool.layout.inner_parities:
            # All errors may lie in one column, and then the others confirm nothing: the spare
            # symbols of that one must pay for the choice of the rows that were dropped.
            choices = math.comb(solution.agreeing + solution.overruled, solution.overruled)
            if choices > POSITIONS ** (solution.agreeing - fragments - _CONFIRMING_OLIGOS):
                return False
        return np.array_equal(
            interpolate(np.arange(fragments), values[:fragments], POSITIONS), values
        )

    def _fragments(self, values: Array) -> Array:
        pool = self.pool
        if not pool.filtered:
            points = pool.rows[: pool.fragments]
            return OUTER_FIELD.times(values[points], pool.multipliers[points, None])
        columns = np.ascontiguousarray(values[: pool.fragments].T)
        _to_monomials(OUTER_FIELD, columns)
        return columns.T


@kernel
def _to_monomials(field: Field, columns: Array) -> None:
    """Turn values at 0, 1, 2 … into coefficients, by way of Newton's divided differences.

    `columns` is uint16 (polynomials, K), and is changed in place.
    """
    for values in columns:
        for span in range(1, len(values)):
            for i in range(len(values) - 1, span - 1, -1):
                values[i] = divide(field, values[i] ^ values[i - 1], i ^ (i - span))
        for point in range(len(values) - 2, -1, -1):
            for i in range(point, len(values) - 1):
                values[i] ^= multiply(field, values[i + 1], point)
