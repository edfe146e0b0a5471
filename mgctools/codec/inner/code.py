"""The inner MGC+ code: its tables, and the way from a message to an oligo."""

from typing import NamedTuple

import numpy as np

from mgctools.codec.field import INNER_FIELD
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import BARCODE_LENGTH, Layout
from mgctools.core.bases import UNKNOWN, A, Array, C
from mgctools.core.jit import kernel, routine

NOTHING = np.empty(0, np.uint8)


class InnerCode(NamedTuple):
    """A *word* is a message with its parities: c guess parities, then the check."""

    message_bytes: int
    parities: int
    """c + 1, or 0 where there is no inner code."""
    body: int
    """Where in the strand the barcode begins."""
    template: Array
    """The strand as far as it is known beforehand: markers, and any primers; else UNKNOWN."""
    starts: Array
    """Where each byte but the check begins in the strand."""
    generator: Array
    """Row v is v times the generator polynomial, without its leading term."""
    barcodes: Array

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
        spelled = np.arange(layout.message_bytes + layout.inner_parities)
        starts = 4 * spelled + (spelled // 2 * 2 if layout.markers else 0)
        body = layout.length - (BARCODE_LENGTH if parities else 0)
        template = np.full(layout.length, UNKNOWN, np.uint8)
        if layout.markers:
            template[8:body:10], template[9:body:10] = A, C
        polynomial = np.ones(1, np.uint16)
        for root in INNER_FIELD.exp[:parities]:
            product = INNER_FIELD.times(polynomial, root)
            polynomial = np.append(polynomial, 0) ^ np.append(0, product)
        generator = INNER_FIELD.times(np.arange(256)[:, None], polynomial[1:]).astype(np.uint8)
        barcodes = np.array(barcodes, np.uint8, order="C")
        template, shift = np.concatenate([lead, template, tail]), len(lead)
        return cls(
            layout.message_bytes,
            parities,
            body + shift,
            template,
            starts + shift,
            generator,
            barcodes,
        )


def encode_messages(code: InnerCode, messages: Array) -> Array:
    """One row of bases for each row of bytes."""
    words = np.pad(messages, ((0, 0), (0, code.parities)))
    oligos = np.tile(code.template, (len(messages), 1))
    _encode_words(code, words, oligos)
    return oligos


@kernel
def _encode_words(code: InnerCode, words: Array, oligos: Array) -> None:
    for i in range(len(words)):
        spell(code, words[i], oligos[i])


@routine
def spell(code: InnerCode, word: Array, strand: Array) -> None:
    """Give the word's message its parities, and write it into a copy of the template."""
    if code.parities:
        remainder = word[code.message_bytes :]
        last = code.parities - 1
        for k in range(code.parities):
            remainder[k] = 0
        for j in range(code.message_bytes):
            multiple = code.generator[word[j] ^ remainder[0]]
            for k in range(last):
                remainder[k] = remainder[k + 1] ^ multiple[k]
            remainder[last] = multiple[last]
        for k in range(BARCODE_LENGTH):
            strand[code.body + k] = code.barcodes[remainder[last], k]
    for j in range(len(code.starts)):
        for k in range(4):
            strand[code.starts[j] + k] = word[j] >> (6 - 2 * k) & 3
