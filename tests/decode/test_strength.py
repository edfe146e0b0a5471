"""What the decoder gets out of few and noisy reads, and what must not lead it astray."""

import numpy as np
import pytest
from pools import random_sequences
from specimens import random_bytes, shuffled

import mgctools
from mgctools import Batch
from mgctools.channel.model import Channel, Rates
from mgctools.channel.simulator import simulate as sequence
from mgctools.codec.format.layout import PRESETS
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.decoder import EFFORTS, InnerDecoder
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups
from mgctools.streams.words import compose, word_ints

pytestmark = pytest.mark.kernels

OLIGOS = 200
CONTENT = random_bytes(2000)


def random_oligos(preset):
    code = InnerCode.build(PRESETS[preset].layout())
    messages = np.random.default_rng(0).integers(
        256, size=(OLIGOS, code.message_bytes), dtype=np.uint8
    )
    return code, messages, encode_messages(code, messages)


def groups_of(oligos, size, channel):
    pool = Batch(compose(np.arange(len(oligos))), Ragged.from_matrix(oligos))
    reads = Batch.concatenate(sequence(pool, channel, 3 * size + 20))
    singles = Groups.of(Batch(reads.headers, reads.bases))
    return singles.regroup(word_ints(reads.headers, "source")).take(np.arange(len(oligos)), size)


def share_right(code, messages, groups, model, effort):
    guesses = InnerDecoder(code).decode(polish(groups, model), effort)
    right = (guesses.messages == messages).all(1)
    assert right[guesses.log_odds > 10].all()
    return right[guesses.log_odds > 0].sum() / len(messages)


@pytest.mark.parametrize(
    ("preset", "size", "error_rate", "least"),
    [
        ("low", 1, 0.05, 0.9),
        ("low", 1, 0.1, 0.35),
        ("low", 2, 0.1, 0.95),
        ("low", 4, 0.24, 0.75),
        ("medium", 2, 0.05, 0.93),
        ("medium", 3, 0.1, 0.93),
    ],
)
def test_share_of_clusters_decoded(preset, size, error_rate, least):
    code, messages, oligos = random_oligos(preset)
    groups = groups_of(oligos, size, Channel(Rates.mixed(error_rate)))
    assert share_right(code, messages, groups, ErrorModel.uniform(error_rate), EFFORTS[1]) >= least


def test_qualities_locate_far_more_errors_than_the_parities_could():
    """Twelve wrong bases break about ten bytes, and `medium` has seven parities."""
    code, messages, oligos = random_oligos("medium")
    rng, qualities = np.random.default_rng(1), np.full(oligos.shape, 40, np.uint8)
    for oligo, scores in zip(oligos, qualities, strict=True):
        places = rng.choice(code.body, 12, replace=False)
        oligo[places] ^= rng.integers(1, 4, 12, dtype=np.uint8)
        scores[places] = 3
    told = Groups(Ragged.from_matrix(oligos), qualities.ravel(), np.arange(OLIGOS + 1))
    model = ErrorModel.from_qualities(told.qualities)
    assert share_right(code, messages, told, model, EFFORTS[1]) > 0.8
    untold = told._replace(qualities=np.full_like(told.qualities, 11))
    assert share_right(code, messages, untold, ErrorModel.uniform(0.08), EFFORTS[0]) < 0.05


def test_errors_that_all_reads_share():
    code, messages, oligos = random_oligos("design-a")
    lost = np.random.default_rng(2).integers(code.body, size=OLIGOS)
    molecules = oligos[np.arange(oligos.shape[1]) != lost[:, None]].reshape(OLIGOS, -1)
    molecules[:, 30] ^= 1
    groups = groups_of(molecules, 10, Channel(Rates.mixed(0.05)))
    assert share_right(code, messages, groups, ErrorModel.uniform(0.05), EFFORTS[1]) > 0.97


@pytest.mark.parametrize(
    ("preset", "depth", "error_rate"), [("low", 3, 0.1), ("low", 7, 0.24), ("high", 7, 0.05)]
)
def test_files_from_few_reads(preset, depth, error_rate):
    reads = mgctools.simulate(mgctools.encode(CONTENT, preset), depth, error_rate=error_rate)
    assert mgctools.decode(reads) == CONTENT


@pytest.mark.parametrize("strays", [1, 30])
@pytest.mark.parametrize(("preset", "depth", "error_rate"), [("high", 6, 0), ("low", 5, 0.1)])
def test_clean_oligos_of_another_layout_do_not_decide_it(
    encode, simulate, decode, preset, depth, error_rate, strays
):
    reads = simulate(encode(CONTENT, "--preset", preset), depth, error_rate)
    assert decode(shuffled(reads + encode(random_bytes(4000, 1))[:strays])).content == CONTENT


def test_nor_does_one_untrimmed_read(encode, simulate, decode):
    oligos = encode(CONTENT, "--preset", "low")
    flanked = f"AGCGTGCGTTACTTAGATAC{oligos[0]}TCACCGTATTGCGTAGTATG"
    assert decode([flanked, *simulate(oligos, 5, 0.1)]).content == CONTENT


def test_any_one_oligo_may_have_most_of_the_reads(encode, decode):
    oligos = encode(CONTENT)
    for flood in oligos[:40:2] + oligos[1:24:2]:
        assert decode(oligos + [flood] * 200).content == CONTENT


def test_one_cluster_word_on_every_oligo_loses_none(encode, decode):
    text = "".join(f">s cluster=0\n{oligo}\n" for oligo in encode(CONTENT))
    assert decode(text.encode()).content == CONTENT


def test_a_partial_layout_is_tried_first_and_checked(encode, simulate, decode):
    """No preset has this length, and no read is clean."""
    reads = simulate(encode(CONTENT, "--length", 200), 6, 0.05)
    told, untold = decode(reads, "--length", 200), decode(reads)
    assert told.content == untold.content == CONTENT and "warning" not in told.message
    for found, needed_clusters in ((told, False), (untold, True)):
        stages = {stage["name"]: stage["reads"] for stage in found.report["stages"]}
        assert bool(stages["layout from clusters"]) == needed_clusters
    misled = decode(reads, "--length", 152, "--markers")
    assert misled.content == CONTENT
    assert "not written with --length 152 and --markers" in misled.message


def test_a_long_flank_before_the_oligo(encode, decode):
    flank = "AGCGTGCGTTACTTAGATACG" * 5
    assert (
        decode([flank + oligo for oligo in encode(CONTENT, "--preset", "low")]).content == CONTENT
    )


def test_foreign_reads_are_not_passed_off_as_corrected(decode):
    reads = ["".join(shuffled("ACGT" * 37 + "AC", seed)) for seed in range(20)]
    found = decode(reads, "--inner-only")
    assert sorted(found.content.decode().split("\n")[1::4]) == sorted(reads)
    assert (found.report["corrected"], found.report["uncorrected"]) == (0, 20)
    assert "20 strands are passed on uncorrected" in found.message


def test_an_uncoded_pool_among_far_more_foreign_reads(encode, simulate, decode):
    reads = simulate(encode(CONTENT, "--preset", "high"), 10, 0.02)
    assert decode(random_sequences(6000, 100) + reads).content == CONTENT
