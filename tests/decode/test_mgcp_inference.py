"""`decode --mgcp`: pools written by mgcp, without their encoding_params.json."""

import json

import numpy as np
import pytest
from mgcp_encoder import CODEBOOK, DESIGN_A, DESIGN_B, FILES, scattered, write_pool
from specimens import either_strand, random_bytes, shuffled

from mgctools.codec.format.layout import Layout
from mgctools.core.bases import to_letters

CODED, UNCODED = Layout(6, 4), Layout(6, 0)
K, SPARE = 40, 20
CONTENT = random_bytes(6 * K - 3)

either_code = pytest.mark.parametrize("filtered", [False, True], ids=["unfiltered", "filtered"])
either_layout = pytest.mark.parametrize("layout", [CODED, UNCODED], ids=["coded", "uncoded"])


def small_pool(filtered, content=CONTENT, layout=CODED, **more):
    return write_pool(content, layout, SPARE, scattered() if filtered else None, **more)


@pytest.fixture
def read(decode, tmp_path):
    codebook = tmp_path / "codebook.json"
    codebook.write_text(json.dumps(list(map(to_letters, CODEBOOK))))
    return lambda reads, *options, status=0: decode(
        reads, "--mgcp", "--codebook", codebook, *options, status=status
    )


@pytest.mark.kernels
@either_code
@either_layout
def test_noisy_reads_of_either_strand(read, simulate, filtered, layout):
    pool = small_pool(filtered, layout=layout)
    reads = simulate(pool.oligos, 10, 0.02)
    # With no barcode and every index in use, nothing would show a read's strand.
    found = read(reads if filtered and layout == UNCODED else either_strand(reads))
    assert found.content == pool.padded and f"K = {K} fragments of 6 bytes" in found.message
    assert found.report["mgcp"]["filtered"] == filtered


@either_code
@pytest.mark.parametrize(("design", "sizes"), [(DESIGN_A, (1226, 1532)), (DESIGN_B, (1751, 2277))])
def test_the_papers_four_pools_with_their_pads(read, simulate, design, sizes, filtered):
    pool = write_pool(random_bytes(24_510), *design, scattered() if filtered else None)
    pads = np.random.default_rng(0).integers(4, size=(len(pool.oligos), 126 - design[0].length))
    payloads = [oligo + to_letters(pad) for oligo, pad in zip(pool.oligos, pads, strict=True)]
    found = read(simulate(payloads, 3, 0.01))
    assert found.content == pool.padded
    assert (found.report["mgcp"]["fragments"], len(payloads)) == sizes


@either_code
def test_two_spare_oligos_must_prove_k(read, filtered):
    pool = small_pool(filtered)
    oligos = [pool.oligos[-1], *shuffled(pool.oligos[:-1])]
    assert read(oligos[: K + 2]).content == pool.padded
    for count in (K + 1, K, K // 2, 3):
        assert f"too few reads: {count} oligos" in read(oligos[:count], status=3).message


def test_the_last_rows_of_an_unfiltered_pool_may_be_lost(read):
    pool = small_pool(filtered=False)
    found = read(pool.oligos[:-12])
    assert found.content == pool.padded and found.report["mgcp"]["oligos"] == K + SPARE


@either_code
@pytest.mark.parametrize("kind", [kind for kind in FILES if kind != "random"])
def test_files_of_little_entropy_are_whole_or_refused(read, filtered, kind):
    pool = small_pool(filtered, FILES[kind](np.random.default_rng(0), len(CONTENT)))
    assert read(pool.oligos).content == pool.padded
    read(pool.oligos[: K - 1], status=3)


@either_code
@pytest.mark.parametrize("content", [bytes(240), b"a" * 240, b"short"])
def test_fragments_that_are_all_alike_prove_no_length(read, filtered, content):
    assert not read(small_pool(filtered, content).oligos, status=3).content


def test_zeros_at_the_end_of_a_file_without_padding(read):
    """A filtered pool of it is also the pool of the file without them."""
    content = CONTENT[:120] + bytes(120)
    assert read(small_pool(False, content).oligos).content == content
    found = read(small_pool(True, content).oligos)
    assert found.content == content[:120] and "zeros may be missing" in found.message


@pytest.mark.parametrize("content", [CONTENT, b"a" * len(CONTENT)], ids=["random", "constant"])
def test_another_seed_must_be_given(read, content):
    """Unshuffled by the wrong seed, the constant file looks like a filtered one of one fragment."""
    pool = small_pool(False, content, seed=7)
    assert read(pool.oligos, "--mgcp-seed", 7).content == pool.padded
    assert "--mgcp-seed" in read(pool.oligos, status=3).message


@pytest.mark.parametrize(
    ("filtered", "layout"), [(True, CODED), (False, CODED), (False, Layout(6, 4, markers=True))]
)
def test_two_pools_give_one_file_with_a_warning_or_none(read, filtered, layout):
    ours, theirs = small_pool(False), small_pool(filtered, random_bytes(300, 1), layout)
    found = read(shuffled(ours.oligos + theirs.oligos), status=None)
    if found.status:
        assert "'mgctools demux'" in found.message and not found.content
    else:
        assert found.content in (ours.padded, theirs.padded)
        assert "more than one file" in found.message


@either_code
@pytest.mark.parametrize("tail", ["CAAG", "A" * 8])
def test_without_an_inner_code_a_tail_is_never_taken_for_data(read, filtered, tail):
    pool = small_pool(filtered, layout=UNCODED)
    tailed = [oligo + tail for oligo in pool.oligos]
    assert "--length" in read(tailed, status=3).message
    assert read(tailed, "--length", 32, "--inner-parities", 0).content == pool.padded


def test_without_an_inner_code_oligos_cut_short_are_refused(read):
    read([oligo[:-2] for oligo in small_pool(False, layout=UNCODED).oligos], status=3)


def test_check_allows_for_the_padding_and_no_more(read, tmp_path):
    for content, status in ((CONTENT, 0), (CONTENT[:-6], 3), (b"?" + CONTENT[1:], 3)):
        (original := tmp_path / "original").write_bytes(content)
        read(small_pool(False).oligos, "--check", original, status=status)
