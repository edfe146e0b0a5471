"""Decoding what people really have."""

import random
import re

import pytest
from pools import FORWARD, PRIMERS, REVERSE, random_sequences, revcomp
from specimens import bare_fasta, either_strand, random_bytes, sequences_of, shuffled

from mgctools.codec.format.layout import PRESETS

CONTENT, OTHER = random_bytes(3000), random_bytes(3000, seed=1)
FAMILIES = ["medium", "design-b", "high"]
every_family = pytest.mark.parametrize("preset", FAMILIES)


@pytest.fixture
def oligos(encode, preset):
    return encode(CONTENT, "--preset", preset)


@pytest.fixture
def original(tmp_path):
    (tmp_path / "original").write_bytes(CONTENT)
    return tmp_path / "original"


def fragments(preset):
    return -(-(len(CONTENT) + 28) // PRESETS[preset].layout().fragment_bytes)


def with_primers(oligos):
    return [FORWARD + oligo + revcomp(REVERSE) for oligo in oligos]


@every_family
@pytest.mark.parametrize("turn", [lambda reads: list(map(revcomp, reads)), either_strand])
def test_either_strand(decode, simulate, oligos, turn):
    assert decode(turn(oligos)).content == CONTENT
    assert decode(turn(simulate(oligos, 10, 0.04))).content == CONTENT


@every_family
@pytest.mark.parametrize("pad", [1, 4, 8, 19])
def test_padding(decode, simulate, oligos, pad):
    padded = [a + b for a, b in zip(oligos, random_sequences(len(oligos), pad), strict=True)]
    assert decode(either_strand(padded)).content == CONTENT
    assert decode(either_strand(simulate(padded, 10, 0.04))).content == CONTENT


@every_family
def test_primers_left_on(decode, simulate, oligos):
    assert decode(either_strand(simulate(with_primers(oligos), 10, 0.04))).content == CONTENT


@pytest.mark.parametrize("preset", ["medium", "design-b"])
def test_reads_decode_with_adapters_or_ragged_leaders_on(encode, decode, simulate, preset):
    oligos = encode(CONTENT, "--preset", preset)
    reads = simulate(with_primers(oligos), 4, 0.01, "--adapters", "illumina", "--both-strands")
    assert decode(reads).content == CONTENT
    leaders, rng = random_sequences(len(reads), 150), random.Random(0)
    ragged = [lead[: rng.randrange(150)] + read for lead, read in zip(leaders, reads, strict=True)]
    assert decode(ragged).content == CONTENT


@pytest.mark.kernels
@every_family
def test_junk_is_passed_over(decode, simulate, oligos):
    junk = ["", "ACG", "G" * 150, random_sequences(1, 100_000)[0]] * 5
    foreign = [*random_sequences(300, 150), *random_sequences(50, 400), "N" * 150, "A" * 150]
    reads = shuffled(simulate(oligos, 10, 0.04) + junk + foreign)
    found = decode(reads)
    assert found.content == CONTENT
    assert (found.report["reads"], found.report["passed_over"]) == (len(reads), len(junk))


@pytest.mark.kernels
@pytest.mark.parametrize("preset", ["medium", "design-b"])
def test_the_inner_code_fills_in_unknown_bases(decode, oligos):
    rng, reads = random.Random(0), [list(oligo) for oligo in oligos]
    for read in reads:
        for at in rng.sample(range(len(read)), 4):
            read[at] = rng.choice("NRY")
    assert decode(["".join(read) for read in reads]).content == CONTENT


@pytest.mark.kernels
@pytest.mark.parametrize("known", [(), ("--preset", "low"), ("--preset", "high")], ids=str)
@pytest.mark.parametrize("length", [8, 17, 137, 152, 167, 1000, 2000])
def test_reads_of_no_pool_are_not_a_file(decode, length, known):
    for reads in (random_sequences(1, length) * 3, ["N" * length]):
        assert not decode(reads, *known, status=3).content


@pytest.mark.kernels
@every_family
def test_reads_of_any_length_among_good_ones(decode, oligos):
    lengths = [*range(8, 200, 3), 500, 1999, 2000]
    odd = [(oligos[n % len(oligos)] * 20)[:n] for n in lengths] + ["N" * n for n in lengths[::6]]
    assert decode(shuffled(oligos * 2 + odd)).content == CONTENT
    decode(shuffled(oligos[:30] * 2 + odd), status=3)


@every_family
@pytest.mark.parametrize("thin", [shuffled, lambda pool: pool[::-1]], ids=["random", "data lost"])
def test_a_pool_thinned_to_k_by_another_tool(decode, oligos, preset, thin):
    assert decode(thin(oligos)[: fragments(preset)]).content == CONTENT


@every_family
def test_a_filtered_pool_with_noise(mgctools, decode, simulate, preset):
    offered = mgctools("encode", "--preset", preset, "--candidates", 30, stdin=CONTENT).stdout
    pool = sequences_of(mgctools("filter", "--max-homopolymer", 3, stdin=offered).stdout)
    assert decode(either_strand(simulate(pool, 10, 0.04))).content == CONTENT


def test_either_strand_with_neither_barcode_nor_small_index(encode, decode):
    offered = encode(CONTENT, "--preset", "high", "--candidates", 600)
    assert decode(either_strand(offered[::600])).content == CONTENT


@every_family
def test_another_tools_consensus_with_errors_left_in(decode, simulate, oligos):
    noisy = [simulate([oligo], 1, 0.03, "--seed", i)[0] for i, oligo in enumerate(oligos[:14])]
    assert decode(shuffled(noisy + oligos[14:])).content == CONTENT


@every_family
def test_clustered_reads_and_our_consensus(mgctools, decode, simulate, oligos):
    clustered = mgctools("cluster", stdin=bare_fasta(simulate(oligos, 10, 0.05))).stdout
    assert decode(clustered).content == CONTENT
    assert decode(mgctools("consensus", stdin=clustered).stdout).content == CONTENT


@every_family
@pytest.mark.parametrize("other", FAMILIES)
@pytest.mark.parametrize("order", [shuffled, list], ids=["shuffled", "joined"])
def test_two_files_mixed(encode, decode, oligos, preset, other, order):
    found = decode(order(oligos * 3 + encode(OTHER, "--preset", other) * 3), status=None)
    assert (found.status, found.content) in [(0, CONTENT), (0, OTHER), (3, b"")]
    if (preset == "high") == (other == "high"):  # Else the second cannot be told from foreign DNA.
        assert "more than one file" in found.message


@every_family
def test_a_little_of_another_file_does_no_harm(encode, decode, simulate, oligos, preset):
    strays = simulate(encode(OTHER, "--preset", preset), 0.5, 0.02)
    assert decode(shuffled(simulate(oligos, 10, 0.02) + strays)).content == CONTENT


def test_packets_of_two_files_are_never_joined(encode, decode):
    ours, theirs = (encode(content, "--packet-size", 100) for content in (CONTENT, OTHER))
    half = len(ours) // 2
    assert "more than one file" in decode(ours[:half] + theirs[half:], status=3).message


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("filtered", [False, True])
def test_check_counts_the_spare_oligos_of_an_order_sheet(
    mgctools, decode, original, preset, filtered
):
    pool = mgctools("encode", "--preset", preset, "--candidates", 1 + 9 * filtered, original).stdout
    pool = mgctools("filter", stdin=pool).stdout if filtered else pool
    extras = ("--tag", "CAAG", "--pad-to", 155, "--format", "twist")
    total = len(sequences_of(pool))
    for sheet in (pool, mgctools("addprimers", *PRIMERS, *extras, stdin=pool).stdout):
        found = decode(sheet, "--check", original)
        assert not found.content and found.report["matches"]
        assert found.report["oligos_recovered"] == total
        assert f"; {total - fragments(preset)} to spare" in found.message


@pytest.mark.parametrize("preset", ["medium", "design-b"])
def test_check_misses_no_oligo_whatever_its_barcode(encode, decode, original, preset):
    oligos = with_primers(encode(CONTENT, "--preset", preset, "--outer-rate", 0.05))
    assert len({oligo[-32:] for oligo in oligos}) == 256
    assert decode(oligos, "--check", original).report["oligos_recovered"] == len(oligos)


@every_family
def test_check_counts_far_indices_and_no_wrong_oligo(encode, decode, original, preset):
    offered = encode(CONTENT, "--preset", preset, "--candidates", 50)
    needed = fragments(preset)
    wrong = encode(OTHER, "--preset", preset, "--candidates", 2)[needed + 5 :][:20]
    found = decode(offered[: needed + 5] + offered[-3:] + wrong, "--check", original)
    assert found.report["oligos_to_spare"] == 8


def test_check_tells_another_file(encode, decode, original):
    found = decode(encode(OTHER), "--check", original, status=3)
    assert "another file" in found.message and not found.report["matches"]


@every_family
def test_the_summary_counts_the_oligos_that_the_file_rests_on(decode, oligos, preset):
    report = decode(oligos).report
    assert (
        fragments(preset) + report["oligos_to_spare"] <= report["oligos_recovered"] <= len(oligos)
    )


@every_family
def test_shards_are_corrected_apart_and_gathered(mgctools, decode, simulate, oligos, preset):
    reads = either_strand(simulate(with_primers(oligos), 10, 0.04))
    clustered = mgctools("cluster", stdin=bare_fasta(reads)).stdout
    options = ["--inner-only", *("--preset", preset) * (preset == "high"), "--shard"]
    shards = [decode(clustered, *options, f"{i}/3").content for i in (1, 2, 3)]
    corrected = [oligo for shard in shards for oligo in sequences_of(shard)]
    assert all(shards) and len(corrected) < 1.1 * len(oligos)
    assert preset == "high" or len(set(corrected) & set(oligos)) > 0.95 * len(corrected)
    assert decode(b"".join(shards)).content == CONTENT


def test_a_shard_without_an_inner_code_needs_no_flags_either(encode, decode):
    corrected = decode(encode(CONTENT[:99], "--preset", "high")[:6], "--inner-only").content
    assert decode(corrected).content == CONTENT[:99]


def test_an_empty_shard_is_no_failure(decode):
    assert decode([], "--inner-only", "--shard", "2/2").content == b""


@pytest.mark.parametrize("preset", ["medium", "high"])
def test_partial_saves_the_packets_that_hold(encode, decode, tmp_path, preset):
    oligos = encode(CONTENT, "--preset", preset, "--packet-size", 40)
    packets = decode(oligos).report["packets"]
    each, share = len(oligos) // packets, -(-len(CONTENT) // packets)
    reads, output = oligos[: each + 3] + oligos[3 * each : -each], tmp_path / "file"
    decode(reads, "-o", output, status=3)
    assert not output.exists()

    found = decode(reads, "--partial", "-o", output, status=3)
    gaps, expected = [[share, 3 * share], [(packets - 1) * share, len(CONTENT)]], bytearray(CONTENT)
    for start, stop in gaps:
        expected[start:stop] = bytes(stop - start)
    assert output.read_bytes() == expected and found.report["missing_ranges"] == gaps
    assert re.search(f"missing bytes {share}-{3 * share - 1}, ", found.message)
    assert decode(oligos, "--partial").content == CONTENT
    assert not decode(oligos[:3], "--partial", status=3).content
