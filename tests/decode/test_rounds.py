"""Decoding past --memory, and through the same bins as files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from specimens import bare_fasta, random_bytes

import mgctools as api
from mgctools.channel.model import Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.codec.format.packet import FileShape, Packet
from mgctools.decode.budget import BUDGET
from mgctools.decode.content import FileBytes, PacketFile
from mgctools.decode.packet_numbers import PacketNumbers
from mgctools.decode.recovery import decode_reads
from mgctools.decode.shards import correct_oligos
from mgctools.decode.tube import Tube
from mgctools.streams import scratch
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory
from mgctools.streams.words import names

CONTENT = random_bytes(15_000)
SMALL = Memory(500_000)
"""About 300 reads to a bin."""


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setitem(vars(BUDGET), "first_chunk", 300)


def reads_of(depth, error_rate, *design, content=CONTENT, seed=1, **options):
    pool = api.encode(content, *design, **options)
    channel = Channel(Rates.mixed(error_rate), bias=0.5, both_strands=True)
    reads = Batch.concatenate(simulate(pool, channel, depth, seed=seed))
    return [reads.span(i, i + 100) for i in range(0, len(reads), 100)]


@pytest.mark.parametrize(
    ("preset", "depth", "error_rate", "options"),
    [
        ("medium", 3.25, 0.05, {}),
        ("design-b", 3.5, 0.05, {"packet_size": 400}),
        ("low", 2, 0.005, {}),
        ("high", 6, 0.02, {}),
        ("high", 6, 0.02, {"packet_size": 200}),
    ],
)
def test_bins_give_the_file_near_the_least_depth(preset, depth, error_rate, options):
    decoding = decode_reads(reads_of(depth, error_rate, preset, **options), memory=SMALL)
    assert decoding.disk_bytes and decoding.content() == CONTENT and not decoding.warnings


def test_a_deep_run_is_not_read_to_its_end():
    reads = reads_of(40, 0.05)
    one, two = (decode_reads(reads, threads=threads, memory=SMALL) for threads in (1, 2))
    assert one.content() == CONTENT and one.disk_bytes and one.reads < 100 * len(reads) / 4
    assert one.describe() == two.describe()


def test_a_pause_of_a_watched_run_is_used():
    def arriving():
        yield from reads_of(4.25, 0.05)
        yield None
        pytest.fail("it waited for more reads")

    decoding = next(Tube(arriving(), memory=SMALL).outcomes()).decoding
    assert decoding.disk_bytes and decoding.content() == CONTENT


def test_a_run_that_fits_makes_no_temporary_file(monkeypatch):
    monkeypatch.setattr(scratch, "tempfile", None)
    decoding = decode_reads(reads_of(4, 0.05), memory=Memory.limited_to(300_000_000))
    assert decoding.content() == CONTENT and not decoding.disk_bytes


def test_too_few_reads_are_refused_and_the_solved_packets_kept():
    pool = api.encode(CONTENT, packet_size=300)
    kept = [row for row in range(len(pool)) if not pool.header(row).startswith("oligo_1_1")]
    reads = api.simulate(pool.take(kept), 6, error_rate=0.02, seed=1)
    decoding = decode_reads(
        (reads.span(i, i + 100) for i in range(0, len(reads), 100)), memory=SMALL
    )
    assert decoding.disk_bytes and decoding.file is None and "too few reads" in decoding.failure
    [(start, stop)] = decoding.packet_file.missing_ranges()
    saved = bytes(decoding.packet_file.content)
    assert saved == CONTENT[:start] + bytes(stop - start) + CONTENT[stop:] and start > 0


def test_a_layout_that_fails_gives_way_to_that_of_most_reads():
    stray = api.encode(random_bytes(8000, seed=1)).span(0, 150)
    first = api.simulate(stray, 2, error_rate=0.005, seed=1)
    reads = [first, *reads_of(8, 0.01, "design-b", content=CONTENT[:1000])]
    decoding = decode_reads(reads, memory=SMALL)
    assert decoding.disk_bytes and decoding.content() == CONTENT[:1000] and decoding.mixed_files


def test_stray_reads_do_not_displace_a_pool_without_an_inner_code():
    own, strays = reads_of(8, 0.02, "high"), api.encode(CONTENT[:1000])
    reads = [part for i, batch in enumerate(own) for part in (batch, strays.span(i, i + 1))]
    decoding = decode_reads(reads, memory=Memory(2_000_000))
    assert decoding.disk_bytes and decoding.content() == CONTENT and not decoding.mixed_files
    passed_on = correct_oligos([*own[:10], strays.span(0, 1)])
    assert passed_on.uncorrected and not passed_on.corrected


def test_stranded_reads_are_not_taken_for_a_second_file(monkeypatch):
    monkeypatch.setitem(vars(BUDGET), "first_chunk", 400)
    content = np.random.default_rng(1).bytes(5000)
    reads = reads_of(16, 0.13, "low", content=content, seed=2)
    decoding = decode_reads(reads, memory=Memory(800_000))
    assert decoding.disk_bytes and decoding.content() == content and not decoding.warnings


@pytest.mark.parametrize("preset", ["medium", "design-b", "high"])
def test_a_second_file_is_noticed(preset):
    other = reads_of(5, 0.02, preset, content=random_bytes(15_000, seed=1))
    mixed = [batch for pair in zip(reads_of(5, 0.02), other, strict=False) for batch in pair]
    decoding = decode_reads(mixed, memory=SMALL)
    assert decoding.disk_bytes and decoding.mixed_files


@pytest.mark.parametrize("preset", ["design-b", "high"])
def test_a_second_file_is_noticed_though_the_first_needs_no_round(preset):
    own, other = (api.encode(CONTENT, design) for design in ("low", preset))
    other = api.simulate(other.span(0, 150), 4, error_rate=0.01, seed=1)
    parts = [own.span(i, i + 100) for i in range(0, len(own), 100)]
    decoding = decode_reads([*parts[:8], other, *parts[8:]], memory=Memory(200_000))
    assert decoding.disk_bytes and decoding.content() == CONTENT and decoding.mixed_files


@pytest.mark.parametrize(("preset", "depth"), [("medium", 1), ("high", 1.5)])
def test_a_failure_without_a_header_names_the_memory_and_not_mgcp(preset, depth):
    pool = api.encode(CONTENT, preset)
    reads = api.simulate(pool.span(1, len(pool)), depth, error_rate=0.01, seed=1)
    parts = [reads.span(i, i + 100) for i in range(0, len(reads), 100)]
    whole, in_bins = (decode_reads(parts, memory=m).failure for m in (None, Memory(300_000)))
    assert "header" in in_bins and "--memory" in in_bins and "--memory" not in whole
    assert "mgcp" not in whole + in_bins


@pytest.mark.parametrize("preset", ["medium", "high"])
def test_a_pool_with_no_oligo_to_spare_decodes(preset):
    pool = api.encode(CONTENT, preset)
    pool = pool.span(-decode_reads([pool]).oligos_needed, len(pool))
    parts = [pool.span(i, i + 100) for i in range(0, len(pool), 100)]
    decoding = decode_reads(parts, memory=Memory(200_000))
    assert decoding.disk_bytes and decoding.content() == CONTENT


def test_an_exhaustive_count_is_that_of_the_pool():
    pool = api.encode(CONTENT, packet_size=400)
    parts = [pool.span(i, i + 100) for i in range(0, len(pool), 100)]
    whole, in_bins = (decode_reads(parts, exhaustive=True, memory=m) for m in (None, SMALL))
    assert in_bins.disk_bytes and in_bins.spare_is_exact
    assert (in_bins.oligos_recovered, in_bins.oligos_to_spare) == (len(pool), whole.oligos_to_spare)


@pytest.mark.parametrize("preset", ["medium", "high"])
def test_the_inner_code_alone_passes_on_enough(preset):
    found = correct_oligos(reads_of(7, 0.02, preset, packet_size=400), memory=SMALL)
    records = list(found.records)
    assert found.disk_bytes and sum(map(len, records)) == found.corrected + found.uncorrected
    assert decode_reads(records).content() == CONTENT


def test_corrected_oligos_are_not_counted_as_reads_to_estimate_from():
    reads = reads_of(0.8, 0.01)
    shards = [batch for half in (0, 1) for batch in correct_oligos(reads[half::2]).records]
    assert decode_reads(reads).reads_needed
    decoding = decode_reads(shards)
    assert "too few reads" in decoding.failure and not decoding.reads_needed


@pytest.mark.parametrize("memory", [None, SMALL], ids=["in memory", "in bins"])
def test_no_undecoded_read_is_lost_between_rounds(memory):
    reads = reads_of(2, 0.02, "high")
    found = correct_oligos(reads, memory=memory, patient=True)
    assert bool(found.disk_bytes) == bool(memory) and not found.corrected
    assert sum(map(len, found.undecoded)) == sum(map(len, reads))


def test_broken_molecules_stay_in_memory_and_say_so():
    reads = api.simulate(api.encode(CONTENT[:2000]), 30, profile="decay", plain=True, seed=1)
    decoding = decode_reads(
        (reads.span(i, i + 300) for i in range(0, len(reads), 300)), memory=Memory(100_000)
    )
    assert decoding.content() == CONTENT[:2000] and "--memory" in decoding.warnings[0]


def test_a_large_file_waits_on_disk(tmp_path):
    shape = FileShape(len(CONTENT), 3)
    packets = [Packet(shape, bytes(8), n, CONTENT[5000 * n : 5000 * n + 5000]) for n in range(3)]
    file = PacketFile(packets[1], Memory(1000, tmp_path))
    assert file.add(packets[1]) and not file.add(replace(packets[0], file_digest=b"12345678"))
    assert file.content._file and file.missing_ranges() == [(0, 5000), (10_000, 15_000)]
    assert b"".join(file.content.pieces()) == bytes(5000) + packets[1].content + bytes(5000)
    assert all(map(file.add, packets)) and file.content == CONTENT == FileBytes.of(CONTENT)
    assert not file.is_whole  # Its digest is not the file's.


@pytest.mark.parametrize("preset", ["low", "medium", "high"])
def test_packet_numbers_are_read_off_the_oligos(preset):
    pool = api.encode(CONTENT, preset, packet_size=200)
    own = names(pool.headers)
    truth = [int(bytes(own.row(row)).split(b"_")[1]) for row in range(len(pool))]
    assert PacketNumbers.learn(pool.bases)(pool.bases).tolist() == truth and max(truth) > 1
    single = api.encode(CONTENT, preset).bases
    assert not PacketNumbers.learn(single)(single).any()


@pytest.mark.parametrize(("preset", "depth"), [("medium", 3.5), ("high", 9)])
def test_bins_as_files(mgctools, tmp_path, preset, depth):
    """Two parts of a run, three rounds of three bins, and two shares of the packets."""
    reads = Batch.concatenate(reads_of(depth, 0.04, preset, packet_size=250)).sequences()
    left, oligos = [tmp_path / "a.fa", tmp_path / "b.fa"], []
    for half, path in enumerate(left):
        path.write_text(bare_fasta(reads[half::2]))
    for round_ in (1, 2, 3):
        for part, path in enumerate(left):
            mgctools(
                "bin", "--bins", 3, "--round", round_, path, "-o", tmp_path / f"{round_}/{part}"
            )
        left = [tmp_path / f"{round_}/left{number}.fa" for number in (1, 2, 3)]
        for number, path in enumerate(left, 1):
            inputs = sorted(tmp_path.glob(f"{round_}/*/bin_0000{number}.fasta.gz"))
            undecoded = ("--undecoded", path) * (round_ < 3)
            oligos.append(mgctools("decode", "--inner-only", *undecoded, *inputs).stdout)
    mgctools("bin", "--bins", 2, "--by-packet", "-o", tmp_path / "p", stdin=b"".join(oligos))
    packets = [mgctools("decode", "--packets", path).stdout for path in tmp_path.glob("p/*")]
    assert len(packets) == 2 and mgctools("join", stdin=b"".join(packets)).stdout == CONTENT

    report = tmp_path / "join.json"
    part = mgctools("join", "--partial", "--report", report, stdin=packets[0], status=3)
    wrong = np.frombuffer(part.stdout, np.uint8) != np.frombuffer(CONTENT, np.uint8)
    for start, stop in json.loads(report.read_text())["missing_ranges"]:
        wrong[start:stop] = False
    assert "packets were not solved" in part.stderr and not wrong.any()


def test_join_refuses_what_is_not_one_files_packets(mgctools):
    one, other = (
        mgctools("decode", "--packets", stdin=mgctools("encode", stdin=content).stdout).stdout
        for content in (b"one", b"two")
    )
    assert mgctools("join", stdin=one + one).stdout == b"one"
    for stdin, status, message in [
        (one + other, 1, "another file"),
        (one[:-1], 1, "cut short"),
        (one[:-1] + b"x", 1, "damaged"),
        (b">oligo\nACGT\n", 1, "does not hold packets"),
        (b"", 3, "no packet was solved"),
    ]:
        outcome = mgctools("join", stdin=stdin, status=status)
        assert message in outcome.stderr and not outcome.stdout


def test_bins_of_an_earlier_run_are_not_mixed_in(mgctools, tmp_path):
    mgctools("bin", "--bins", 2, "-o", tmp_path, stdin=">a\nACGTACGT\n")
    refusal = mgctools("bin", "--bins", 2, "-o", tmp_path, stdin=">a\nTTTT\n", status=2)
    assert "is there already" in refusal.stderr


def test_bins_do_not_go_to_standard_output(mgctools):
    refusal = mgctools("bin", "--bins", 2, "-o", "-", stdin=">a\nACGTACGT\n", status=2)
    assert "takes a folder" in refusal.stderr
