"""The format is a promise: the document, the golden pools and the package must agree."""

import hashlib
import re
import shlex
from pathlib import Path

import numpy as np
import plain_decoder as plain
import pytest
from pools import parse_fasta, words
from specimens import random_bytes, sequences_of, shuffled

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import PRESETS
from mgctools.codec.format.pool_size import Geometry
from mgctools.core.bases import to_letters
from mgctools.core.distance import edit_distances
from mgctools.core.ragged import Ragged

GOLDEN = Path(__file__).parents[2] / "golden"
CONTENT = (GOLDEN / "input.bin").read_bytes()
RECIPES = {name: ("--preset", name) for name in PRESETS} | {"packets": ("--packet-size", 31)}
POOLS = [*RECIPES, "filtered"]


def golden(name):
    return (GOLDEN / f"{name}.fa").read_bytes()


@pytest.mark.parametrize("name", RECIPES)
def test_encode_reproduces_the_golden_pools(mgctools, name):
    assert mgctools("encode", *RECIPES[name], stdin=CONTENT).stdout == golden(name)


def test_encode_offers_the_oligos_of_the_filtered_golden_pool(encode):
    offered = encode(CONTENT, "--preset", "design-b", "--candidates", "all")
    kept = {int(words(header)["index"]): oligo for header, oligo in parse_fasta(golden("filtered"))}
    assert len(offered) == 65_536 and max(kept) > len(kept)
    assert {index: offered[index] for index in kept} == kept


@pytest.mark.parametrize("name", POOLS)
def test_the_package_and_the_plain_decoder_read_the_golden_pools(decode, name):
    assert decode(golden(name)).content == CONTENT
    assert plain.decode(shuffled(sequences_of(golden(name)))) == CONTENT


@pytest.mark.parametrize("name", ["high", "design-b"])
def test_any_k_oligos_of_each_packet_will_do(encode, decode, name):
    content = random_bytes(500)
    offered = encode(content, "--preset", name, "--packet-size", 36, "--candidates", "all")
    packets = [offered[start : start + 65_536] for start in range(0, len(offered), 65_536)]
    share = -(-len(content) // len(packets))
    fragments = -(-(28 + share) // (PRESETS[name].layout().fragment_bytes - 2))
    oligos = [oligo for packet in packets for oligo in packet[::-5003][:fragments]]
    assert len(packets) > 1
    assert plain.decode(oligos) == content == decode(oligos).content
    with pytest.raises(ValueError, match="do not make a file"):
        plain.decode(oligos[1:])
    decode(oligos[1:], status=3)


def test_the_plain_decoder_imports_nothing_of_the_package():
    assert "mgctools" not in Path(plain.__file__).read_text()


@pytest.mark.parametrize(
    ("preset", "length", "bits_per_nt", "fingerprint"),
    [
        ("low", 152, 0.50, "f73350ff03b96667"),
        ("low-large", 152, 0.50, "eeb52c842421fc57"),
        ("medium", 148, 1.00, "a9304cd9505b478d"),
        ("high", 152, 1.51, "f67092638c900a93"),
        ("opt", 148, 0.50, "b81fb2d733930cdb"),
        ("design-a", 124, 1.03, "fac12e41f339c054"),
        ("design-b", 122, 0.71, "105978e1ef92fed0"),
    ],
)
def test_presets_have_the_papers_rates_at_15_kb(mgctools, preset, length, bits_per_nt, fingerprint):
    outcome = mgctools("encode", "--preset", preset, stdin=hashlib.shake_128().digest(15_000))
    oligos = sequences_of(outcome.stdout)
    rate = 8 * 15_000 / (len(oligos) * length)
    assert set(map(len, oligos)) == {length}
    assert rate == pytest.approx(bits_per_nt, rel=0.01)
    assert f"{len(oligos):,} oligos of {length} nt, {rate:.2f} bits/nt" in outcome.stderr
    lines = "".join(f"{oligo}\n" for oligo in oligos)
    assert hashlib.sha256(lines.encode()).hexdigest()[:16] == fingerprint

    design = PRESETS[preset]
    headerless = -(-15_000 // design.layout().fragment_bytes) / design.outer_rate
    assert len(oligos) < 1.01 * headerless


def test_design_a_gives_the_papers_pool_but_for_the_header():
    assert Geometry.plan(24_510 - 28, PRESETS["design-a"]).oligos == 1532


def test_the_documents_presets_are_the_packages():
    rows = re.findall(r"^\| `([a-z-]+)` \| (\d.*) \|$", plain.DOCUMENT, re.MULTILINE)
    expected = {}
    for name, design in PRESETS.items():
        layout = design.layout()
        sizes = [layout.length, layout.fragment_bytes, layout.inner_parities]
        flags = ["yes" if flag else "no" for flag in (layout.markers, layout.numbered)]
        expected[name] = " | ".join(map(str, [*sizes, *flags, design.outer_rate]))
    assert dict(rows) == expected


def test_the_documents_barcodes_are_the_packages():
    assert list(map(to_letters, BARCODES)) == plain.BARCODES
    labelled = re.findall(r"^([0-9a-f]{2})  ([ACGT]{12})", plain.DOCUMENT, re.MULTILINE)
    assert [(int(label, 16), word) for label, word in labelled] == [*enumerate(plain.BARCODES)][::8]


def test_the_documents_code_is_the_plain_decoders():
    printed = {}
    exec(re.search(r"```python\n(.*?)```", plain.DOCUMENT, re.DOTALL)[1], printed)
    for word in (0, 1, 12_345, 65_535):
        assert printed["scramble"](word) == plain.scramble(word)
        assert printed["mask"](word, 7, word) == plain.mask(word, 7, word)


@pytest.mark.parametrize(("example", "packet", "index"), [(0, 0, 3), (1, 1, 5)])
def test_the_worked_examples(mgctools, example, packet, index):
    pattern = r"mgctools encode ([^\n]*)\n```.*?```text\n(.*?)```"
    options, text = re.findall(pattern, plain.DOCUMENT, re.DOTALL)[example]
    lines = re.sub(r"\n {16}", " ", text).splitlines()
    shown = {line[:16].strip(): line[16:].replace(" ", "") for line in lines}

    pool = mgctools("encode", *shlex.split(options), stdin=b"Hello, DNA!\n").stdout
    oligos, at = sequences_of(pool), 27 * packet + index
    messages = plain.messages_of(oligos)
    rows = plain.packets_of(messages, numbered=packet > 0)[packet]
    in_words = {f"fragment {i}": rows[i] for i in range(3)} | {
        f"row {index}": rows[index],
        "masks": [plain.mask(packet, index, j) for j in range(len(rows[0]))],
        f"scramble({index})": [plain.scramble(index)],
    }
    if packet:
        in_words["packet mask"] = [plain.mask(0, index, 65_535)]
    body = oligos[at][:-12] if packet else re.sub("(.{8})AC", r"\1", oligos[at][:-12])
    assert shown == {
        name: np.array(row, ">u2").tobytes().hex() for name, row in in_words.items()
    } | {
        "message": messages[at].hex(),
        "guess parities": plain.to_bytes(body)[len(messages[at]) :].hex(),
        "check": f"{plain.BARCODES.index(oligos[at][-12:]):02x}",
        "oligo": oligos[at],
    }


def test_barcodes_are_far_apart_and_easy_to_synthesise():
    pairs = (Ragged.from_matrix(BARCODES[side]) for side in np.triu_indices(256, 1))
    assert edit_distances(*pairs).min() == 5
    for barcode in map(to_letters, BARCODES):
        assert barcode.count("G") + barcode.count("C") == 6
        assert not re.search(r"(.)\1\1", barcode)


@pytest.mark.parametrize("options", [(), ("--packet-size", 200)])
def test_zeros_look_as_random_as_any_file(encode, options):
    oligos = encode(bytes(60_000), "--preset", "high", *options)
    letters = np.array([list(oligo) for oligo in oligos])
    shares = np.array([(letters == base).mean(0) for base in "ACGT"])
    # Five standard deviations. Packets share their indices, so the first 8 bases vary less.
    assert np.abs(shares[:, 16:] - 0.25).max() < 5 * (0.25 * 0.75 / len(oligos)) ** 0.5
    assert np.abs(shares[:, :16] - 0.25).max() < 5 * (0.25 * 0.75 / 200) ** 0.5
    assert len({oligo[16:40] for oligo in oligos}) == len(oligos)
