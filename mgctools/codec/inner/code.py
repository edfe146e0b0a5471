"""The inner MGC+ code: its tables, and the way from a message to an oligo."""

from typing import NamedTuple

import numpy as np

from mgctools.codec.field import INNER_FIELD
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import BARCODE_LENGTH, Layout
from mgctools.core.bases import UNKNOWN, A, Array, C
from mgctools.core.jit import kernel, routine

BYTE_VALUES = 256
NOT_A_BYTE = -1
"""In place of a byte's number, for a marker or flank."""
NOTHING = np.empty(0, np.uint8)
"""No flank."""

_MARKER = (A, C)
_BASES_BETWEEN_MARKERS = 8


class InnerCode(NamedTuple):
    """A Reed-Solomon code over bytes. A codeword is a message, c guess parities, and the check.

    Every byte is spelled as four bases, but for the check, which is spelled as a barcode.
    """

    message_bytes: int
    parities: int
    """c + 1, or 0 where there is no inner code."""
    body: int
    """Where in the strand the barcode begins."""
    template: Array
    """uint8 (length): the strand's markers and any primers; UNKNOWN elsewhere."""
    starts: Array
    """int64 (codeword bytes - 1): where each byte but the check begins in the strand."""
    generator: Array
    """uint8 (256, parities). Row v is v times the generator polynomial, less its leading term."""
    barcodes: Array
    """uint8 (256, BARCODE_LENGTH)."""

    @property
    def codeword_bytes(self) -> int:
        return self.message_bytes + self.parities

    @classmethod
    def build(
        cls,
        layout: Layout,
        barcodes: Array = BARCODES,
        lead: Array = NOTHING,
        tail: Array = NOTHING,
    ) -> "InnerCode":
        """The code for strands in which the oligo stands between `lead` and `tail`."""
        parities = layout.inner_parities + 1 if layout.inner_parities else 0
        starts = 4 * np.arange(layout.message_bytes + layout.inner_parities)
        body = layout.length - (BARCODE_LENGTH if parities else 0)
        template = np.full(layout.length, UNKNOWN, np.uint8)
        if layout.markers:
            starts += starts // _BASES_BETWEEN_MARKERS * len(_MARKER)
            period = _BASES_BETWEEN_MARKERS + len(_MARKER)
            for place, base in enumerate(_MARKER, _BASES_BETWEEN_MARKERS):
                template[place:body:period] = base
        return cls(
            message_bytes=layout.message_bytes,
            parities=parities,
            body=len(lead) + body,
            template=np.concatenate([lead, template, tail]),
            starts=len(lead) + starts,
            generator=_generator_multiples(parities),
            barcodes=np.array(barcodes, np.uint8, order="C"),
        )


def _generator_multiples(parities: int) -> Array:
    """The generator polynomial is the product of x - 2^k for k from 0 to parities - 1."""
    polynomial = np.ones(1, np.uint16)
    for root in INNER_FIELD.exp[:parities]:
        product = INNER_FIELD.times(polynomial, root)
        polynomial = np.append(polynomial, 0) ^ np.append(0, product)
    return INNER_FIELD.times(np.arange(BYTE_VALUES)[:, None], polynomial[1:]).astype(np.uint8)


def encode_messages(code: InnerCode, messages: Array) -> Array:
    """One row of bases for each row of bytes."""
    codewords = np.pad(messages, ((0, 0), (0, code.parities)))
    oligos = np.tile(code.template, (len(messages), 1))
    _spell_all(code, codewords, oligos)
    return oligos


@kernel
def _spell_all(code: InnerCode, codewords: Array, oligos: Array) -> None:
    """`spell` each row of (count, codeword bytes) into its row of (count, length)."""
    for i in range(len(codewords)):
        spell(code, codewords[i], oligos[i])


@routine
def spell(code: InnerCode, codeword: Array, strand: Array) -> None:
    """Give the codeword's message its parities, and write it into a copy of the template.

    The parities are the remainder of the message modulo the generator, found by a shift register.
    A byte's highest two bits are its first base.
    """
    if code.parities:
        remainder = codeword[code.message_bytes :]
        last = code.parities - 1
        for k in range(code.parities):
            remainder[k] = 0
        for j in range(code.message_bytes):
            multiple = code.generator[codeword[j] ^ remainder[0]]
            for k in range(last):
                remainder[k] = remainder[k + 1] ^ multiple[k]
            remainder[last] = multiple[last]
        for k in range(BARCODE_LENGTH):
            strand[code.body + k] = code.barcodes[remainder[last], k]
    for j in range(len(code.starts)):
        for k in range(4):
            strand[code.starts[j] + k] = codeword[j] >> (6 - 2 * k) & 3
