"""Pools written by mgcp: the shared ones, and small ones made here from its description."""

import json

import numpy as np
import pytest
from plain_decoder import OUTER
from specimens import either_strand, random_bytes, shuffled

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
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
def test_the_inner_encoder_writes_mgcps_oligos(shared_data, name):
    pool = MgcpPool.load(*shared_files(shared_data, name))
    lines = (shared_data / "mgcp" / name / "encoded_file.txt").read_text().split()
    oligos = np.array([to_codes(line) for line in lines])
    bases = oligos[:, np.arange(oligos.shape[1]) % 10 < 8] if pool.layout.markers else oligos
    messages = bases[:, : 4 * pool.layout.message_bytes].reshape(len(lines), -1, 4) @ [64, 16, 4, 1]
    code = InnerCode.build(pool.layout, pool.barcodes)
    assert np.array_equal(encode_messages(code, messages.astype(np.uint8)), oligos)


def test_without_its_parameters_mgcp_is_suggested(decode, shared_data):
    pool = shared_data / "mgcp" / "filtered" / "encoded_file.txt"
    assert "--mgcp-params" in decode([], pool, status=3).message


K, N, FRAGMENT_BYTES = 40, 60, 20
CONTENT = random_bytes(K * FRAGMENT_BYTES - 3)
CODEBOOK = BARCODES[::-1]


def systematic(column, spare):
    """The column followed by its remainder modulo the generator with roots 2^0 to 2^(spare-1)."""
    generator = [1]
    for power in range(spare):
        pairs = zip([*generator, 0], [0, *generator], strict=True)
        generator = [high ^ OUTER.scale(low, power) for high, low in pairs]
    rest = column + [0] * spare
    for i in range(len(column)):
        for j, factor in enumerate(generator[1:], i + 1):
            rest[j] ^= OUTER.scale(rest[i], OUTER.log[factor])
    return column + rest[len(column) :]


def evaluate(coefficients, power):
    return np.bitwise_xor.reduce([OUTER.scale(c, power * k) for k, c in enumerate(coefficients)])


@pytest.fixture
def write_pool(tmp_path):
    """Gives the oligos and the options to decode them. `changes` damage the parameters."""

    def write(parities, content=CONTENT, rows=N, seed=123_456, scattered=False, **changes):
        columns = np.frombuffer(content + b"pad", ">u2").reshape(K, -1).T.tolist()
        indices = np.random.default_rng(seed).permutation(65_536)[:rows].tolist()
        if scattered:
            coded = [[evaluate(column, index) for index in indices] for column in columns]
        else:
            coded = [systematic(column, rows - K) for column in columns]
        messages = np.array([indices, *coded], ">u2").T.copy().view(np.uint8)
        layout = Layout(FRAGMENT_BYTES, parities)
        params = {"M": K, "k": 8 * FRAGMENT_BYTES, "N_strands": rows, "n": layout.length}
        params |= {"inner_redundancy": parities, "outer_redundancy": rows - K, "pad_size": 24}
        params |= {"useMarker": False, "filtered": scattered} | changes
        paths = tmp_path / "params.json", tmp_path / "codebook.json"
        paths[0].write_text(json.dumps({"params": params}))
        paths[1].write_text(json.dumps(list(map(to_letters, CODEBOOK))))
        oligos = encode_messages(InnerCode.build(layout, CODEBOOK), messages)
        return list(map(to_letters, oligos)), ("--mgcp-params", paths[0], "--codebook", paths[1])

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
