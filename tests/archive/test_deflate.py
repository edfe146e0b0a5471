"""Our deflate, with zlib as the judge."""

import hashlib
import random
import zlib

import numpy as np
import pytest

from mgctools.archive.deflate import _huffman, deflate

pytestmark = pytest.mark.kernels


def prose(size):
    rng = random.Random(0)
    words = [bytes(97 + int(26 * rng.random() ** 2) for _ in range(2 + n % 7)) for n in range(400)]
    return b" ".join(words[int(400 * rng.random() ** 3)] for _ in range(size // 2))[:size]


NOISE = hashlib.shake_128().digest(40_000)
TEXTS = {
    "empty": b"",
    "one byte": b"a",
    "one run": b"a" * 259,
    "every length": b"".join(NOISE[:length] + bytes([length % 251]) for length in range(3, 260)),
    "farthest match": NOISE[:32_768] + NOISE[:300],
    "too far": NOISE[:32_769] + NOISE[:300],
    "one whole block": prose(1 << 16),
    "match across blocks": prose(65_000) + NOISE[:400] * 3,
    "four letters": bytes(b"ACGT"[byte & 3] for byte in NOISE[:8000]),
}


@pytest.mark.parametrize("name", TEXTS)
def test_zlib_inflates_it_and_does_little_better(name):
    inflater, deflated = zlib.decompressobj(-15), deflate(TEXTS[name])
    assert inflater.decompress(deflated) == TEXTS[name]
    assert inflater.eof and not inflater.unused_data
    assert len(deflated) <= 1.02 * len(zlib.compress(TEXTS[name], 9, -15))


def test_the_bytes_never_change():
    digest = hashlib.sha256(b"".join(map(deflate, TEXTS.values())))
    assert digest.hexdigest()[:16] == "7a60b4dc4a401289"


def test_a_code_that_would_be_too_deep_is_flattened_and_stays_complete():
    bits = _huffman(np.repeat(np.arange(19), 2 ** np.arange(19)), 19, 7)
    assert bits.max() == 7 and (0.5**bits).sum() == 1
