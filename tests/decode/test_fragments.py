"""Files from reads that are partial."""

from dataclasses import replace

import numpy as np
import pytest
from pools import FORWARD, REVERSE, revcomp
from specimens import random_bytes

import mgctools as api
from mgctools.analysis.trials import without_words
from mgctools.channel.model import Channel, Rates
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import Layout
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import to_letters
from mgctools.decode import pipeline
from mgctools.decode.joined import decode_uncoded
from mgctools.decode.recovery import decode_reads
from mgctools.decode.uncoded import Direction, UncodedDecoder
from mgctools.reads.fragments.assembly import assemble_reads
from mgctools.reads.groups import Groups

CONTENT = random_bytes(3000)
DECAY = PROFILES["decay"].plain()
WHOLE = replace(DECAY, breaks=0, tail=(0, 0))
NOISY = replace(PROFILES["nanopore"].plain(), breaks=0.015, both_strands=True)


def sequenced(pool, *runs):
    parts = [part for seed, run in enumerate(runs) for part in simulate(pool, *run, seed)]
    reads = api.Batch.concatenate(parts)
    return without_words(reads.take(np.random.default_rng(0).permutation(len(reads))))


def stages_at_work(decoding):
    return {stage.name for stage in decoding.stages if stage.reads}


@pytest.mark.parametrize("sites", [False, True], ids=["bare", "sites"])
@pytest.mark.parametrize(
    ("options", "channel", "depth"),
    [
        ({}, DECAY, 30),
        ({"preset": "high", "outer_rate": 0.7}, DECAY, 40),
        ({"length": 290, "inner_parities": 10, "outer_rate": 0.6}, DECAY, 50),
        ({"length": 100, "inner_parities": 0, "packet_size": 100, "outer_rate": 0.7}, DECAY, 30),
        ({"preset": "low"}, NOISY, 25),
    ],
    ids=["medium", "uncoded", "long", "packets", "noisy"],
)
def test_a_broken_pool_decodes_with_no_flag(options, channel, depth, sites):
    pool = api.encode(CONTENT, **options)
    pool = api.add_primers(pool, FORWARD, revcomp(REVERSE)) if sites else pool
    decoding = decode_reads([sequenced(pool, (channel, depth))])
    assert (decoding.content(), decoding.warnings) == (CONTENT, ())
    assert stages_at_work(decoding) == {"fragments"}


def test_whole_reads_that_suffice_are_not_joined():
    decoding = decode_reads([sequenced(api.encode(CONTENT), (WHOLE, 4), (DECAY, 2))])
    assert decoding.content() == CONTENT
    assert not any("fragments" in name for name in stages_at_work(decoding))


@pytest.mark.parametrize("length", [100, 152])
def test_whole_reads_that_deletions_shorten_are_not_joined(length):
    pool = api.encode(CONTENT, "low", length=length)
    reads = sequenced(pool.span(0, 80), (Channel(Rates(deletion=0.18)), 10))
    decoding = decode_reads([reads])
    assert decoding.file is None and decoding.oligos_recovered > 60
    assert not any("fragments" in name for name in stages_at_work(decoding))


def test_reads_that_give_no_oligo_are_not_of_two_files():
    """These pass for uncoded oligos, and a later look finds their true layout."""
    reads = sequenced(api.encode(CONTENT[:600], "low"), (Channel(Rates(deletion=0.17), 0.5), 12))
    decoding = decode_reads([reads.span(0, len(reads) // 8)])
    assert not (decoding.file or decoding.mixed_files)
    assert "too few" in decoding.failure


@pytest.mark.parametrize(("whole", "added"), [(1.2, 2), (0.5, 10)])
def test_fragments_make_up_for_too_few_whole_reads(whole, added):
    pool = api.encode(CONTENT)
    assert decode_reads([sequenced(pool, (WHOLE, whole))]).file is None
    assert decode_reads([sequenced(pool, (WHOLE, whole), (DECAY, added))]).content() == CONTENT


def test_single_reads_too_short_for_the_oligo_are_joined():
    channel = Channel(Rates(0.003), both_strands=True, read_length=150)
    reads = sequenced(api.encode(CONTENT, length=250), (channel, 10))
    assert decode_reads([reads]).content() == CONTENT


def test_deep_reads_of_one_length_are_joined_from_a_few_of_each_cluster():
    """Until a layout bears fruit they may be another codec's, and much alike."""
    channel = Channel(Rates(0.02), both_strands=True, read_length=150)
    reads = sequenced(api.encode(CONTENT, length=250), (channel, 80))
    decoding = decode_reads([reads])
    assert decoding.content() == CONTENT
    joining = next(stage for stage in decoding.stages if stage.name == "fragments in clusters")
    assert 0 < joining.reads < len(reads)


def test_a_deep_run_is_not_read_to_its_end(monkeypatch):
    monkeypatch.setitem(vars(pipeline.BUDGET), "first_chunk", 250)
    reads = sequenced(api.encode(CONTENT), (DECAY, 100))
    decoding = decode_reads(reads.span(i, i + 250) for i in range(0, len(reads), 250))
    assert decoding.content() == CONTENT
    assert decoding.reads < len(reads) / 2


def test_too_few_fragments_are_refused():
    decoding = decode_reads([sequenced(api.encode(CONTENT), (DECAY, 3))])
    assert decoding.file is None
    assert "too few" in decoding.failure


def test_unread_bases_of_an_index_are_told_by_the_vacant_address():
    first, *others = api.encode(CONTENT, "high").sequences()
    reads = [*(4 * others), *(first[start:] for start in (2, 20, 30, 40))]
    contigs = assemble_reads(Groups.of(api.Batch.from_strings(reads))).contigs
    decoder = UncodedDecoder(layout := Layout(36, 0), 152, Direction.BY_INDEX, max_index=120)
    oligos = decode_uncoded(contigs, decoder, 1)
    row = addresses(oligos.messages, layout)[1] == 0
    assert to_letters(decoder.spell(oligos.messages[row]).data) == first
    assert oligos.error_probabilities[row].max() < 0.3


@pytest.mark.parametrize("channel", ["decay", "photolithography"])
def test_the_challenges_own_reads(mgctools, shared_data, channel):
    folder = shared_data / channel
    merged = mgctools("demux", folder / "reads_R1.fastq.gz", "--r2", folder / "reads_R2.fastq.gz")
    assert mgctools("decode", stdin=merged.stdout).stdout == (folder / "input.bin").read_bytes()
