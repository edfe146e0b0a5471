"""Reads of two files never give one of them without a word."""

import warnings

import pytest
from specimens import bare_fasta, random_bytes

import mgctools
from mgctools import Batch
from mgctools.analysis.trials import random_file, without_words
from mgctools.channel.model import MIXES, Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import PRESETS
from mgctools.decode.detect_layout import LayoutSearch, first_model
from mgctools.decode.recovery import decode_reads
from mgctools.reads.groups import Groups

RARE, COMMON = random_bytes(1500, 1), random_bytes(1500, 2)


def reads_of(content, preset, depth, error_rate):
    return mgctools.simulate(mgctools.encode(content, preset), depth, error_rate=error_rate)


def test_the_order_of_the_inputs_does_not_choose(decode, tmp_path):
    paths = tmp_path / "rare.fq", tmp_path / "common.fq"
    for path, content, depth in zip(paths, (RARE, COMMON), (500, 2000), strict=True):
        mgctools.write_records(reads_of(content, "medium", depth, 0.01), path)
    found = decode([], *paths)
    assert found.content == COMMON and "warning: the reads hold more than one" in found.message
    assert found.report["unread_inputs"] == list(map(str, paths)) and "unread" in found.message
    with pytest.warns(mgctools.MgcWarning, match="more than one file"):
        assert mgctools.decode(mgctools.read_records(*paths)) == COMMON


@pytest.mark.parametrize(
    ("rare", "common"),
    [
        ("medium", "medium"),
        ("high", "high"),
        ("low", "medium"),
        ("medium", "design-b"),
        ("high", "low"),
    ],
)
def test_a_second_file_is_noticed_though_no_read_is_clean(rare, common):
    reads = [reads_of(RARE, rare, 4, 0.07), reads_of(COMMON, common, 16, 0.07)]
    with pytest.warns(mgctools.MgcWarning, match="more than one file"):
        assert mgctools.decode(Batch.concatenate(reads)) in (RARE, COMMON)


@pytest.mark.parametrize("preset", ["low", "medium", "high", "design-a"])
@pytest.mark.parametrize("error_rate", [0.01, 0.08])
def test_one_file_gives_no_warning(preset, error_rate):
    with warnings.catch_warnings(action="error"):
        assert mgctools.decode(reads_of(RARE, preset, 14, error_rate)) == RARE


def test_reads_too_noisy_to_show_their_barcode_are_of_no_second_pool():
    reads = Groups.of(reads_of(RARE, "low", 1, 0.16))
    model, own = first_model(reads), PRESETS["low"].layout()
    assert not LayoutSearch(BARCODES).finds_other_layout(reads, model, own)


def test_nor_are_fragments_that_were_left_over():
    channel = Channel(Rates.mixed(0.12, MIXES["equal"]), breaks=0.015, both_strands=True)
    reads = simulate(mgctools.encode(content := random_file(2500, 6)), channel, 30, 6)
    decoding = decode_reads(map(without_words, reads), exhaustive=True)
    assert (decoding.content(), decoding.warnings) == (content, ())


def test_a_pipe_that_was_never_read_is_named(shell, tmp_path):
    (tmp_path / "a.fa").write_text(bare_fasta(mgctools.encode(RARE).sequences() * 1000))
    done = shell("mgctools decode -q <(cat a.fa) <(cat a.fa)")
    assert done.stdout == RARE and "before any of /dev/fd/" in done.stderr


def test_a_few_oligos_of_the_same_code_behind_another_lead(decode):
    stray = ["ACGTTGCATGCAGTCAGTCA" + oligo for oligo in mgctools.encode(RARE).sequences()[:20]]
    found = decode(reads_of(COMMON, "medium", 8, 0.04).sequences() + 10 * stray)
    assert found.content == COMMON and "more than one file" in found.message


@pytest.mark.parametrize("copies", [212, 400])
def test_a_second_file_far_down_one_stream(decode, tmp_path, copies):
    (tmp_path / "common").write_bytes(COMMON)
    reads = mgctools.encode(COMMON).sequences() * copies + mgctools.encode(RARE).sequences()
    stopped = decode(reads)
    assert stopped.report["reads"] < len(reads) and "left unread" in stopped.message
    assert "more than one file" in decode(reads, "--check", tmp_path / "common").message


def test_a_second_pool_without_an_inner_code(decode):
    pools = mgctools.encode(COMMON).sequences() + mgctools.encode(RARE, "high").sequences()
    assert "more than one file" in decode(pools).message
    assert "a second pool" in decode(pools, "--inner-only").message
