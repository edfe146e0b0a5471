"""Wrong inputs to `decode --mgcp` are refused by name, before any read is decoded."""

import json

import numpy as np
import pytest
from mgcp_encoder import FILES, scattered, write_pool
from specimens import either_strand, random_bytes, shuffled

from mgctools.codec.format.layout import Layout
from mgctools.core.bases import to_letters
from mgctools.decode.mgcp import MgcpPool, find_mistake
from mgctools.streams.batch import Batch

FORWARD, REVERSE_SITE = "AGCGTGCGTTACTTAGATAC", "TCACCGTATTGCGTAGTATG"
BARCODES, OTHER_BARCODES = np.random.default_rng(0).integers(4, size=(2, 256, 12), dtype=np.uint8)
CODED, MARKED, UNCODED = Layout(20, 6), Layout(14, 6, markers=True), Layout(28, 0)


def pool_of(layout, seed=0, content=None, indices=None):
    return write_pool(content or random_bytes(3000, seed), layout, 30, indices, barcodes=BARCODES)


def untrimmed(oligos, tag=""):
    return [FORWARD + oligo + tag + REVERSE_SITE for oligo in oligos]


@pytest.fixture
def codebook(tmp_path):
    def write(barcodes=BARCODES):
        (path := tmp_path / "codebook.json").write_text(json.dumps([*map(to_letters, barcodes)]))
        return "--codebook", path

    return write


@pytest.fixture
def refusal(decode):
    def run(reads, *options):
        found = decode(reads, "--mgcp", *options, status=3)
        assert not any(stage["reads"] for stage in found.report["stages"])
        return found.message

    return run


@pytest.mark.parametrize("layout", [CODED, MARKED])
def test_a_missing_or_wrong_codebook(refusal, simulate, codebook, layout):
    reads = either_strand(simulate([oligo + "GT" for oligo in pool_of(layout).oligos], 5, 0.02))
    assert "give mgcp's codebook_dna.json with --codebook" in refusal(reads)
    assert "not in this --codebook" in refusal(reads, *codebook(OTHER_BARCODES))


@pytest.mark.parametrize("preset", ["medium", "high"])
def test_a_pool_of_our_own(refusal, encode, simulate, codebook, preset):
    reads = simulate(encode(random_bytes(6000), "--preset", preset), 3, 0.02)
    assert "written by mgctools" in refusal(reads)
    assert "written by mgctools" in refusal(untrimmed(reads), *codebook())


def test_an_untrimmed_tube_needs_demux_or_parameters(refusal, decode, codebook, tmp_path):
    pool, other = pool_of(CODED), pool_of(CODED, seed=1, indices=scattered())
    reads = shuffled(3 * (untrimmed(pool.oligos, "GGAT") + untrimmed(other.oligos, "AGTG")))
    assert "still carry their primers, and hold 2 pools" in refusal(reads, *codebook())
    (params := tmp_path / "params.json").write_text(json.dumps(pool.params))
    assert decode(reads, "--mgcp-params", params, *codebook()).content == random_bytes(3000, 0)


def test_one_untrimmed_pool_is_decoded_if_it_has_an_inner_code(refusal, decode, codebook):
    pool = pool_of(CODED)
    assert decode(untrimmed(pool.oligos), "--mgcp", *codebook()).content == pool.padded
    assert "still carry their primers" in refusal(3 * untrimmed(pool_of(UNCODED).oligos))


def log_lines(rng, size):
    lines = (b"2024-01-05 GET /%d ok\n" % number for number in rng.integers(10**9, size=size))
    return b"".join(lines)[:size]


@pytest.mark.parametrize("make", [*FILES.values(), log_lines], ids=[*FILES, "log"])
@pytest.mark.parametrize("indices", [None, np.arange(1000)], ids=["unfiltered", "filtered"])
def test_a_files_repeats_pass_for_no_primer_and_no_inner_code(make, indices):
    pool = pool_of(UNCODED, content=make(np.random.default_rng(0), 6000), indices=indices)
    reads = Batch.from_strings(either_strand(4 * pool.oligos))
    assert find_mistake(reads, MgcpPool.without_parameters(None)) is None


def test_strays_from_a_pool_with_barcodes_are_no_mistake(decode):
    pool = pool_of(UNCODED)
    reads = shuffled(4 * pool.oligos + pool_of(CODED).oligos[:10])
    assert decode(reads, "--mgcp").content == pool.padded


def test_another_pools_parameters_are_suspected(decode, codebook, tmp_path):
    pool, params = pool_of(CODED), tmp_path / "params.json"
    for other, advice in (
        (pool_of(CODED, indices=scattered()), "--mgcp-params may be another pool's"),
        (pool_of(MARKED), "--mgcp alone finds the layout"),
    ):
        params.write_text(json.dumps(other.params))
        assert advice in decode(pool.oligos, "--mgcp-params", params, *codebook(), status=3).message
