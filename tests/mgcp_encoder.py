"""Pools in mgcp's format, by the textbook encoders of its two outer codes.

Without whitening, oligos are as alike as the file's fragments are, so there are files of several
kinds to write. The safety trials of scripts/benchmarks use this encoder and those files too.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.field import OUTER_FIELD as FIELD
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.core.bases import to_letters

CODEBOOK = BARCODES[::-1]
SEED = 123_456


class Pool(NamedTuple):
    oligos: list[str]
    params: dict
    """As in encoding_params.json."""
    padded: bytes
    """The file with its random padding."""


def write_pool(content, layout, spare, indices=None, seed=SEED, barcodes=CODEBOOK):
    """With `spare` more oligos than fragments. It is filtered if `indices` lists candidates."""
    padding = np.random.default_rng(len(content)).bytes(-len(content) % layout.fragment_bytes)
    fragments = np.frombuffer(content + padding, ">u2").reshape(-1, layout.fragment_bytes // 2)
    rows, filtered = len(fragments) + spare, indices is not None
    if filtered:
        symbols = evaluate(fragments, indices := indices[:rows])
    else:
        indices = np.random.default_rng(seed).permutation(65_536)[:rows]
        symbols = np.vstack([fragments, remainder(fragments, spare)])
    messages = np.column_stack([indices, symbols]).astype(">u2", order="C").view(np.uint8)
    oligos = encode_messages(InnerCode.build(layout, barcodes), messages)
    params = {"M": len(fragments), "k": 8 * layout.fragment_bytes, "n": layout.length}
    params |= {"N_strands": rows, "outer_redundancy": spare, "pad_size": 8 * len(padding)}
    params |= {"inner_redundancy": layout.inner_parities, "useMarker": layout.markers}
    return Pool(list(map(to_letters, oligos)), params | {"filtered": filtered}, content + padding)


def scattered(seed=0):
    """Indices such as a filter leaves."""
    return np.random.default_rng(seed).permutation(65_535)


def evaluate(coefficients, powers):
    """By Horner's rule, at 2 to each of the powers."""
    values = np.zeros((len(powers), coefficients.shape[1]), np.uint16)
    for row in coefficients[::-1]:
        values = FIELD.times(values, FIELD.exp[powers, None]) ^ row
    return values


def remainder(fragments, spare):
    """Modulo the generator with the roots 2^0 to 2^(spare - 1), by long division."""
    generator = np.ones(1, np.uint16)
    for root in FIELD.exp[:spare]:
        generator = np.pad(generator, (0, 1)) ^ np.pad(FIELD.times(generator, root), (1, 0))
    rest = np.pad(fragments.astype(np.uint16), ((0, spare), (0, 0)))
    for i in range(len(fragments)):
        rest[i : i + spare + 1] ^= FIELD.times(generator[:, None], rest[i])
    return rest[len(fragments) :]


def _sparse(rng, size):
    return ((rng.random(size) < 0.02) * rng.integers(1, 256, size)).astype(np.uint8).tobytes()


FILES = {
    "random": lambda rng, size: rng.bytes(size),
    "digits": lambda rng, size: rng.integers(48, 50, size, np.uint8).tobytes(),
    "sparse": _sparse,
    "constant": lambda rng, size: rng.bytes(1) * size,
    "periodic": lambda rng, size: (rng.bytes(4) * size)[:size],
    "zeros first": lambda rng, size: rng.bytes(size // 2).rjust(size, b"\0"),
    "zeros last": lambda rng, size: rng.bytes(size // 2).ljust(size, b"\0"),
}

# The paper's designs: the layout, and the oligos to spare for its file of 24,510 bytes.
DESIGN_A, DESIGN_B = (Layout(20, 6), 306), (Layout(14, 6, markers=True), 526)
