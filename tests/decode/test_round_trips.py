"""Files of every size and layout come back, and impossible layouts are refused."""

import random
import re

import pytest
from pools import parse_fasta, words
from specimens import bare_fasta, either_strand, packet_oligos, random_bytes, shuffled

from mgctools.codec.format.layout import PRESETS, choose_design
from mgctools.codec.format.packet import Packet, digest
from mgctools.codec.format.pool_size import Geometry


def layout_options(length, parities, markers=False):
    flag = "--markers" if markers else "--no-markers"
    return "--length", length, "--inner-parities", parities, flag


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "content", [b"", b"x", b"nineteen bytes long", bytes(3000)], ids=["0", "1", "19", "zeros"]
)
def test_small_and_dull_files(encode, decode, simulate, preset, content):
    oligos = encode(content, "--preset", preset)
    assert decode(shuffled(oligos)[24:]).content == content
    assert decode(simulate(oligos, 10, 0.03, "--bias", 0.5)).content == content


@pytest.mark.kernels
@pytest.mark.parametrize(
    "layout",
    [(16, 0), (24, 0), (32, 1), (40, 2), (52, 4, True), (300, 40), (1000, 0), (1000, 64, True)],
    ids=str,
)
def test_extreme_layouts(encode, decode, simulate, layout):
    content = random_bytes(300)
    oligos = encode(content, *layout_options(*layout))
    assert decode(shuffled(oligos)[10:]).content == content
    assert decode(simulate(oligos, 8, 0.01)).content == content


@pytest.mark.parametrize("seed", range(40))
def test_random_layouts_and_sizes(encode, decode, seed):
    rng = random.Random(seed)
    parities = rng.choice([0, 0, 1, 2, 3, 4, 6, 8, 13, 20])
    markers = parities > 0 and parities % 2 == 0 and rng.random() < 0.5
    length = 5 * parities + rng.randrange(50, 200)
    options = [
        *layout_options(length, parities, markers),
        "--outer-rate",
        rng.randint(30, 100) / 100,
    ]
    options += ["--packet-size", rng.randint(50, 200)] * (rng.random() < 0.4)
    content = rng.randbytes(rng.choice([0, 1, 27, 28, 29, rng.randrange(3000)]))

    oligos = encode(content, *options)
    assert length - (10 if markers else 8) < len(oligos[0]) <= length
    reads = either_strand(shuffled(oligos, seed)[12:], seed)
    assert decode(reads).content == content == decode(reads, *options).content


@pytest.mark.parametrize(("size", "packets"), [(908, 1), (909, 2), (1672, 2), (1673, 3)])
def test_packet_boundaries(mgctools, decode, size, packets):
    content = random_bytes(size)
    pool = mgctools("encode", "--packet-size", 60, stdin=content).stdout
    records = parse_fasta(pool)
    assert words(records[0][0])["packets"] == str(packets)
    assert len(records) <= 60 * packets
    assert decode(pool).content == content


def test_a_large_file_gets_packets_unasked(encode, decode):
    """These oligos are also so short and so many that some are alike by chance."""
    content = random_bytes(300_000)
    found = decode(encode(content, *layout_options(32, 0))[100:])
    assert found.content == content and found.report["packets"] > 1


def test_packet_numbers_that_look_like_data(decode):
    """With very many packets their numbers are no longer small."""
    content = random_bytes(120_000)
    pool = Geometry.plan(len(content), choose_design(length=156, inner_parities=2, packet_size=25))
    assert pool.shape.packets == 60_000
    oligos = packet_oligos(Packet(pool.shape, digest(content), 59_999, content[-2:]), pool)
    found = decode(oligos, "--partial", status=3)
    assert found.content == bytes(len(content) - 2) + content[-2:]


def test_a_gigabyte_is_planned_in_equal_packets():
    pool = Geometry.plan(10**9, choose_design("low-large"))
    assert pool.keep <= 65_536 and pool.bits_per_nt == pytest.approx(0.5, abs=0.001)


@pytest.mark.parametrize(
    "options",
    [
        ("--length", 20),
        ("--length", 5000),
        ("--inner-parities", 65, "--length", 400),
        ("--inner-parities", -1),
        ("--inner-parities", 40),
        ("--inner-parities", 5, "--markers"),
        ("--inner-parities", 0, "--markers"),
        ("--packet-size", 5),
        ("--length", 52, "--packet-size", 100),
    ],
    ids=str,
)
def test_an_impossible_layout_is_refused_with_one_that_works(mgctools, options):
    content = random_bytes(500)
    refusal = mgctools("encode", *options, stdin=content, status=2)
    advice = re.search(r"nearest that works is (--[a-z-]+(?: \d+)?)", refusal.stderr)[1]
    assert not refusal.stdout
    mgctools("encode", *options, *advice.split(), stdin=content)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--preset", "lowest"),
        ("--outer-rate", 0),
        ("--outer-rate", 1.5),
        ("--outer-rate", "1e-9"),
        ("--candidates", 0.5),
        ("--candidates", "nan"),
        ("--candidates", "most"),
        ("--candidates", 60_000),
        ("--packet-size", 0),
        ("--packet-size", 70_000),
    ],
)
def test_senseless_options_are_usage_errors(mgctools, option, value):
    assert not mgctools("encode", option, value, stdin=b"x", status=2).stdout


def test_a_multiple_of_candidates_is_exact(encode):
    assert len(encode(bytes(1818), "--outer-rate", 0.71, "--candidates", 1.1)) == 110


def test_output_is_the_same_at_any_thread_count(mgctools, encode, decode, simulate):
    content = random_bytes(6000)
    oligos = encode(content, "--packet-size", 100, "-j", 1)
    assert encode(content, "--packet-size", 100, "-j", 3) == oligos
    reads = simulate(oligos, 6, 0.05)
    one, three = (decode(reads, "-j", threads) for threads in (1, 3))
    assert one == three and one.content == content
    one, three = (decode(reads, "--inner-only", "-j", threads) for threads in (1, 3))
    assert one == three


def test_real_pipes(shell, tmp_path):
    (tmp_path / "file").write_bytes(random_bytes(2000))
    shell(
        "cat file | mgctools encode --preset design-b"
        " | mgctools simulate --depth 5 --error-rate 5% --bias 0.5 --seed 1"
        " | mgctools cluster | mgctools consensus | mgctools decode | cmp - file"
    )


def test_an_early_finish_reads_little_and_keeps_pipefail(shell, encode, tmp_path):
    (tmp_path / "file").write_bytes(random_bytes(2000))
    (tmp_path / "pool.fa").write_text(bare_fasta(encode(random_bytes(2000))))
    summary = shell(
        "mgctools simulate -q --depth 2500 --error-rate 1% pool.fa | cat"
        " | mgctools decode | cmp - file"
    ).stderr
    assert int(re.search(r"from ([\d,]+) reads", summary)[1].replace(",", "")) < 100_000
