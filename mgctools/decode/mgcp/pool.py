"""What the user has told of such a pool: mgcp's own files, and its seed."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import (
    BARCODE_LENGTH,
    MAX_INNER_PARITIES,
    MAX_LENGTH,
    POSITIONS,
    Layout,
)
from mgctools.core.bases import Array, to_codes
from mgctools.core.errors import InputError, UsageError
from mgctools.streams.files import Source
from mgctools.streams.tables import read_lines


class Parameters(NamedTuple):
    """Of the outer code."""

    fragments: int
    filtered: bool
    oligos: int | None = None
    """Only an unfiltered pool needs it, and shows it."""
    file_bytes: int | None = None
    """The oligos do not show where the file ends and its padding begins."""


@dataclass(frozen=True, eq=False)
class MgcpPool:
    """Whatever is None is found from the reads."""

    barcodes: Array
    layout: Layout | None = None
    parameters: Parameters | None = None
    seed: int | None = None
    """Of the permutation of indices, if it is not mgcp's default."""

    @property
    def has_codebook(self) -> bool:
        return self.barcodes is not BARCODES

    @classmethod
    def without_parameters(
        cls, codebook: Source | None, layout: Layout | None = None, seed: int | None = None
    ) -> "MgcpPool":
        return cls(_load_codebook(codebook), layout and layout.with_numbering(False), None, seed)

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

        if (widths := (params.get("l_in", 8), params.get("l_out", 16))) != (8, 16):
            raise InputError(
                f"{path}: only symbols of l_in = 8 and l_out = 16 bits can be read, not {widths}"
            )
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
        parameters = Parameters(fragments, filtered, oligos, length)
        return cls(_load_codebook(codebook), layout, parameters, seed)


def _load_codebook(path: Source | None) -> Array:
    """The barcodes of `codebook_dna.json`. Any will do for a pool without an inner code."""
    if path is None:
        return BARCODES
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
