"""What `decode` says when it cannot, or must not, give a file."""

import tracemalloc

import pytest
from pools import random_sequences
from specimens import bare_fasta, forged_pool, random_bytes, shuffled

from mgctools.codec.format.packet import FileShape, Packet, digest

CONTENT = random_bytes(3000)
PACKET = Packet(FileShape(len(CONTENT), 1), digest(CONTENT), 0, CONTENT).to_bytes()
either_kind = pytest.mark.parametrize("preset", ["medium", "high"])


@pytest.mark.parametrize(("preset", "needed"), [("medium", 117), ("low", 217), ("high", 85)])
@pytest.mark.parametrize("copies", [1, 4])
def test_too_few_oligos_are_counted(encode, decode, tmp_path, preset, needed, copies):
    output = tmp_path / "file"
    output.write_text("older")
    reads = encode(CONTENT, "--preset", preset)[: needed - 1] * copies
    found = decode(reads, "-o", output, status=3)
    assert output.read_text() == "older" and not found.report["checksum"]
    assert f"too few reads: {needed - 1} oligos recovered" in found.message
    assert f"at least {needed} are needed" in found.message
    assert (found.report["oligos_recovered"], found.report["oligos_needed"]) == (needed - 1, needed)


def test_without_the_header_the_need_is_unknown(encode, decode):
    found = decode(encode(CONTENT)[10:60], status=3)
    assert "50 oligos recovered" in found.message and "not known" in found.message


def test_no_reads_and_foreign_reads(decode):
    assert "no reads" in decode([], status=3).message
    assert "of 2 reads, none " in decode(["G" * 150, "ACG"], status=3).message
    assert "0 oligos recovered" in decode(random_sequences(200, 150), status=3).message


def test_the_wrong_layout_is_named(encode, decode):
    assert "the layout given" in decode(encode(CONTENT), "--preset", "low", status=3).message


def test_a_malformed_record_is_named_with_its_line(mgctools, encode, tmp_path):
    path = tmp_path / "reads.fa"
    path.write_text(bare_fasta([*encode(CONTENT)[:2], "ACGT!ACGT"]))
    outcome = mgctools("decode", path, status=1)
    assert "reads.fa" in outcome.stderr and "line 6" in outcome.stderr and not outcome.stdout


@pytest.mark.parametrize("preset", ["low", "medium", "high"])
def test_around_the_threshold_there_is_the_file_or_nothing(encode, decode, simulate, preset):
    content, statuses = CONTENT[:500], set()
    oligos = encode(content, "--preset", preset)
    for seed, depth in enumerate([0.5, 1, 1.5, 2, 3, 4, 6, 12]):
        found = decode(simulate(oligos, depth, 0.05, "--seed", seed), status=None)
        assert (found.status, found.content) in [(0, content), (3, b"")]
        statuses.add(found.status)
    assert statuses == {0, 3}


@either_kind
def test_a_newer_format_is_refused_by_name(decode, preset):
    assert decode(forged_pool(PACKET, preset)).content == CONTENT
    oligos = forged_pool(b"MGC\x07" + CONTENT, preset)
    for reads in (oligos, shuffled(oligos[5:])[10:]):
        assert "format version 7" in decode(reads, status=1).message


@either_kind
@pytest.mark.parametrize("at", [0, 9, 11, 12, 20, 28, len(PACKET) - 1])
def test_no_byte_of_a_packet_can_change_unnoticed(decode, preset, at):
    packet = PACKET[:at] + bytes([PACKET[at] ^ 1]) + PACKET[at + 1 :]
    assert not decode(forged_pool(packet, preset), "--partial", status=3).content


def test_the_files_digest_is_checked_too(decode):
    packet = Packet(FileShape(len(CONTENT), 1), bytes(8), 0, CONTENT).to_bytes()
    found = decode(forged_pool(packet), status=3)
    assert "the file's does not" in found.message
    assert not found.report["checksum"] and not found.report["recovered"]


def test_a_reader_that_leaves_does_not_hide_a_partial_file(encode, shell, tmp_path):
    oligos = encode(random_bytes(300_000), "--packet-size", 2000)
    (tmp_path / "most.fa").write_text(bare_fasta(oligos[:-1500]))
    done = shell("mgctools decode --partial most.fa | head -c 1", status=3)
    assert "the output is incomplete" in done.stderr


@pytest.mark.parametrize("packets", [1, 65_536])
def test_a_size_that_no_pool_can_have_is_neither_allocated_nor_repeated(decode, packets):
    oligos = forged_pool(Packet(FileShape(2**48 - 1, packets), bytes(8), 0, CONTENT).to_bytes())
    decode(oligos, status=3)  # Loading kernels is not to be measured.
    tracemalloc.start()
    found = decode(oligos, "--partial", status=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6 and not found.content and found.report["oligos_needed"] is None


@pytest.mark.parametrize(
    "options",
    [
        "--shard 1/2",
        "--inner-only --shard 3/2",
        "--inner-only --partial",
        "--check a -o b",
        "--codebook a",
        "--mgcp-params a --preset low",
        "--length 5000",
        "--length 3",
        "--inner-parities 99",
        "--inner-parities 5 --markers",
        "--length 40 --inner-parities 20",
        "--outer-rate 0",
        "--packet-size 0",
        "--preset low --packet-size 70000",
    ],
)
def test_impossible_options(decode, options):
    decode([], *options.split(), status=2)
