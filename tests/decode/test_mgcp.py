"""Pools written by mgcp: the shared ones, and small ones made here from its description."""

import json

import mgcp_encoder
import numpy as np
import pytest
from mgcp_encoder import CODEBOOK
from specimens import either_strand, random_bytes, shuffled

from mgctools.codec.format.layout import Layout
from mgctools.core.bases import to_codes, to_letters
from mgctools.decode.mgcp import MgcpPool

SHARED_POOLS = ["low", "medium", "high", "filtered"]
SHARED_READS = [
    "low/reads-5pct-2x",
    "low/reads-10pct-4.25x",
    "medium/reads-5pct-5x",
    "high/reads-5pct-14.75x",
]


def shared_files(shared_data, pool):
    folder = shared_data / "mgcp"
    return folder / pool / "encoding_params.json", folder / "codebook_dna.json"


@pytest.mark.parametrize(
    "name",
    [f"{pool}/encoded_file.txt" for pool in SHARED_POOLS] + [f"{n}.txt.gz" for n in SHARED_READS],
)
def test_every_shared_file_gives_its_input(decode, shared_data, name):
    path = shared_data / "mgcp" / name
    params, codebook = shared_files(shared_data, path.parent.name)
    found = decode([], path, "--mgcp-params", params, "--codebook", codebook, "-q")
    assert found.content == (path.parent / "input.bin").read_bytes()
    assert "no checksum was available" in found.message and not found.report["checksum"]
    stated = json.loads(params.read_text())["params"]
    assert stated["M"] + 2 <= found.report["oligos_recovered"] <= stated["N_strands"]


@pytest.mark.parametrize("name", SHARED_POOLS)
def test_the_tests_encoder_writes_mgcps_oligos(decode, shared_data, name):
    """It is given the padding as decoded, and a filtered pool's indices."""
    params, codebook = shared_files(shared_data, name)
    pool, oligos = MgcpPool.load(params, codebook), params.with_name("encoded_file.txt")
    padded = decode([], oligos, "--mgcp", "--codebook", codebook).content
    lines, (fragments, filtered, rows, _) = oligos.read_text().split(), pool.parameters
    indices = np.array([to_codes(line[:8]) for line in lines]) @ 4 ** np.arange(8)[::-1]
    written = mgcp_encoder.write_pool(
        padded, pool.layout, rows - fragments, indices if filtered else None, barcodes=pool.barcodes
    )
    assert written.oligos == lines


@pytest.mark.parametrize("name", [SHARED_READS[0], SHARED_READS[2], SHARED_READS[3]])
def test_shared_reads_give_their_input_without_the_parameters(decode, shared_data, name):
    path = shared_data / "mgcp" / f"{name}.txt.gz"
    params, codebook = shared_files(shared_data, path.parent.name)
    found, stated = (
        decode([], path, "--mgcp", "--codebook", codebook),
        MgcpPool.load(params, codebook),
    )
    assert found.content[:15_000] == (path.parent / "input.bin").read_bytes()
    assert found.report["mgcp"] == stated.parameters._replace(file_bytes=None)._asdict()
    assert "padding's length is unknown" in found.message


def test_without_its_parameters_mgcp_is_suggested(decode, shared_data):
    pool = shared_data / "mgcp" / "filtered" / "encoded_file.txt"
    assert "--mgcp-params" in decode([], pool, status=3).message


K, N, FRAGMENT_BYTES = 40, 60, 20
CONTENT = random_bytes(K * FRAGMENT_BYTES - 3)


@pytest.fixture
def write_pool(tmp_path):
    """Gives the oligos and the options to decode them. `changes` damage the parameters."""

    def write(parities, content=CONTENT, rows=N, seed=123_456, scattered=False, **changes):
        layout, indices = Layout(FRAGMENT_BYTES, parities), mgcp_encoder.scattered(seed)
        pool = mgcp_encoder.write_pool(
            content, layout, rows - K, indices if scattered else None, seed
        )
        paths = tmp_path / "params.json", tmp_path / "codebook.json"
        paths[0].write_text(json.dumps({"params": pool.params | changes}))
        paths[1].write_text(json.dumps(list(map(to_letters, CODEBOOK))))
        return pool.oligos, ("--mgcp-params", paths[0], "--codebook", paths[1])

    return write


either_kind = pytest.mark.parametrize("parities", [0, 4])


@pytest.mark.kernels
@either_kind
@pytest.mark.parametrize("scattered", [False, True])
def test_noisy_reads_of_either_strand(write_pool, decode, simulate, parities, scattered):
    oligos, options = write_pool(parities, scattered=scattered)
    assert decode(either_strand(simulate(oligos, 10, 0.03)), *options).content == CONTENT


@either_kind
@pytest.mark.parametrize("scattered", [False, True])
def test_a_file_of_zeros_whose_oligos_are_nearly_alike(write_pool, decode, parities, scattered):
    oligos, options = write_pool(parities, bytes(len(CONTENT)), scattered=scattered)
    assert decode(oligos, *options).content == bytes(len(CONTENT))


@either_kind
def test_another_seed_must_be_given(write_pool, decode, parities):
    oligos, options = write_pool(parities, seed=7)
    assert decode(oligos, *options, "--mgcp-seed", 7).content == CONTENT
    assert "--mgcp-seed" in decode(oligos, *options, status=3).message


@either_kind
@pytest.mark.parametrize("scattered", [False, True])
def test_two_spare_oligos_must_confirm_the_result(write_pool, decode, parities, scattered):
    oligos, options = write_pool(parities, scattered=scattered)
    oligos = shuffled(oligos)
    assert decode(oligos[: K + 2], *options).content == CONTENT
    for count in (K + 1, K):
        found = decode(oligos[:count], *options, status=3)
        assert (
            f"{count} oligos recovered" in found.message and f"{K + 2} are needed" in found.message
        )


def test_errors_in_one_column_are_not_vouched_for_by_the_others(write_pool, decode):
    """Three wrong words put this pool two words from another file's, which must not be written."""
    theirs, _ = write_pool(0, b"??" + CONTENT[2:], rows=K + 4)
    ours, options = write_pool(0, rows=K + 4)
    assert sum(a != b for a, b in zip(ours, theirs, strict=True)) == 5
    assert not decode((theirs[: K + 2] + ours[K + 2 :]) * 4, *options, status=3).content


@pytest.mark.parametrize(
    "changes",
    [
        {"M": K + 1},
        {"M": 10**12},
        {"M": None},
        {"M": "40"},
        {"N_strands": N + 1},
        {"N_strands": K - 1},
        {"k": 100},
        {"k": 176},
        {"k": 1984, "n": None},
        {"pad_size": 3},
        {"pad_size": 10**6},
        {"inner_redundancy": 2},
        {"useMarker": True},
        {"l_out": 8},
    ],
    ids=str,
)
def test_damaged_parameters_are_refused(write_pool, decode, changes):
    oligos, options = write_pool(4, **changes)
    found = decode(oligos, *options, status=1)
    assert "params.json" in found.message and next(iter(changes)) in found.message


@pytest.mark.parametrize("text", ["", "[]", "{", '{"params": 3}', "[" * 5000, '["ACGT"]', "7"])
@pytest.mark.parametrize("file", [1, 3], ids=["params", "codebook"])
def test_other_files_in_place_of_the_json(write_pool, decode, file, text):
    oligos, options = write_pool(4)
    options[file].write_text(text)
    assert options[file].name in decode(oligos, *options, status=1).message


def test_json_as_windows_saves_it(write_pool, decode):
    oligos, options = write_pool(4)
    for path, encoding in ((options[1], "utf-16"), (options[3], "utf-8-sig")):
        path.write_text(
            json.dumps(json.loads(path.read_text()), indent=2), encoding, newline="\r\n"
        )
    assert decode(oligos, *options).content == CONTENT


def test_only_barcodes_need_a_codebook(write_pool, decode):
    oligos, options = write_pool(0)
    assert decode(oligos, *options[:2]).content == CONTENT
    oligos, options = write_pool(4)
    assert "--codebook" in decode(oligos, *options[:2], status=2).message
