import re
from collections import Counter

import numpy as np
import pytest
from pools import fasta, random_sequences, revcomp, words

import mgctools as api
from mgctools.channel.model import Channel, Rates
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.core.errors import UsageError
from mgctools.streams.batch import Batch

pytestmark = pytest.mark.kernels

OLIGOS = random_sequences(1000, 150)
POOL = Batch.from_strings(OLIGOS, map(str, range(1000)))
SMALL = fasta((str(i), oligo) for i, oligo in enumerate(OLIGOS[:20]))


def sequence(depth=10, pool=POOL, **channel):
    """Each read, with its header's words."""
    reads = Batch.concatenate(simulate(pool, Channel(**channel), depth, 1))
    return [(read, words(reads.header(i))) for i, read in enumerate(reads.sequences())]


def source(said, word="source"):
    return OLIGOS[int(said[word])]


def shares(values, classes):
    counts = Counter(values)
    return [counts[each] / counts.total() for each in classes]


def test_every_fragment_is_as_likely_to_be_read():
    """Of the fragments of n bases, two lie at an end and L - n - 1 between two breaks."""
    rate, lengths = 0.02, np.arange(1, 151)
    expected = (1 - rate) ** lengths * (2 * rate + (149 - lengths) * rate**2)
    expected[-1] = (1 - rate) ** 150
    for selection, kept in ((0, 0), 1), ((19, 99), ((lengths - 19) / 80).clip(0, 1)):
        reads = sequence(20, breaks=rate, size_selection=selection)
        assert all(read in source(said) for read, said in reads)
        found = np.cumsum(shares((len(read) for read, _ in reads), lengths))
        assert found == pytest.approx(np.cumsum(expected * kept) / sum(expected * kept), abs=0.015)


def test_strands_break_at_the_chosen_bases_and_lose_them():
    reads = sequence(breaks=0.02, break_bases=(3, 0, 1, 0), size_selection=(19, 19))
    lost = "".join(source(said).partition(read)[2][:1] for read, said in reads)
    assert shares(lost, "ACGT") == pytest.approx([0.75, 0, 0.25, 0], abs=0.02)


def test_a_molecule_breaks_once_for_all_its_reads_and_each_strand_apart():
    pool, tube = POOL.span(0, 1), {"physical_redundancy": 1, "both_strands": True}
    counts = Counter(
        (read, said["strand"])
        for read, said in sequence(5000, pool, breaks=0.03, tail=(1, 1), tail_bases="ACGT", **tube)
    )
    assert min(counts.values()) > 0.7 * max(counts.values())
    forward = {read[:-1] for read, strand in counts if strand == "+"}
    reverse = {revcomp(read[:-1]) for read, strand in counts if strand == "-"}
    assert forward != reverse
    assert all(130 < sum(map(len, pieces)) < 150 for pieces in (forward, reverse))


def test_tails_are_at_the_3_prime_end_of_either_strand():
    reads = sequence(tail=(6, 8), both_strands=True)
    for read, said in reads:
        strand = source(said) if said["strand"] == "+" else revcomp(source(said))
        assert (read[:150], read[150:].strip("CT")) == (strand, "")
    lengths = (len(read) - 150 for read, _ in reads)
    assert shares(lengths, (6, 7, 8)) == pytest.approx([1 / 3] * 3, abs=0.02)
    assert shares((read[153] for read, _ in reads), "CT") == pytest.approx([0.5] * 2, abs=0.02)


def test_each_end_is_lost_apart():
    reads = sequence(lost_ends=(6, 3, 0, 1))
    heads = np.array([source(said).index(read) for read, said in reads])
    tails = 150 - heads - [len(read) for read, _ in reads]
    for lost in heads, tails:
        assert shares(lost, range(4)) == pytest.approx([0.6, 0.3, 0, 0.1], abs=0.02)
    assert abs(np.corrcoef(heads, tails)[0, 1]) < 0.04
    assert {read for read, _ in sequence(9, Batch.from_strings(["ACG"]), lost_ends=(0, 0, 1))} == {
        ""
    }


@pytest.mark.parametrize("kind", ["substitution", "deletion", "insertion"])
def test_synthesis_errors_span_several_bases(kind):
    channel = {"synthesis": Rates(**{kind: 0.001}), f"{kind}_lengths": (1, 0, 1)}
    sizes = [
        abs(len(read) - 150) or sum(map(str.__ne__, read, source(said)))
        for read, said in sequence(**channel)
    ]
    one_error = 0.15 * np.exp(-0.15)
    assert shares(sizes, (1, 2, 3)) == pytest.approx([one_error / 2, 0, one_error / 2], abs=0.012)


def test_a_chimera_starts_as_one_oligo_and_ends_as_another():
    reads = sequence(chimeras=0.2, both_strands=True)
    joints = []
    for read, said in reads:
        read = read if said["strand"] == "+" else revcomp(read)
        if "chimera" not in said:
            assert read == source(said)
            continue
        head, tail = (source(said), source(said, "chimera"))[:: 1 if said["strand"] == "+" else -1]
        joints.append(next(at for at in range(151) if read == head[:at] + tail[at:]))
    assert len(joints) / len(reads) == pytest.approx(0.2, abs=0.015)
    assert np.quantile(joints, [0.25, 0.5, 0.75]) == pytest.approx([37, 75, 112], abs=6)


def test_a_concatemer_is_two_oligos_in_either_orientation():
    reads = sequence(concatemers=0.2, both_strands=True)
    joined = [(read, said) for read, said in reads if len(read) > 150]
    assert len(joined) / len(reads) == pytest.approx(0.2, abs=0.015)
    strands = [
        (
            read[:150] == source(said),
            [read[150:], revcomp(read[150:])].index(source(said, "concatemer")),
        )
        for read, said in joined
    ]
    assert shares(strands, set(strands)) == pytest.approx([0.25] * 4, abs=0.04)


def test_mates_share_the_errors_of_pcr():
    reads = sequence(2, pcr_error_rate=0.05, paired=True)
    assert [revcomp(read) for read, _ in reads[1::2]] == [read for read, _ in reads[::2]]
    wrong = [sum(map(str.__ne__, read, source(said))) for read, said in reads[::2]]
    assert np.mean(wrong) / 150 == pytest.approx(0.05, abs=0.002)


def test_the_command_and_the_function_agree(mgctools):
    flags = (
        "--profile decay --plain --breaks 1% --break-bases 1,0,1,0 --size-selection 30-60 --tail 4 "
        "--tail-bases g --lost-ends 8:1:1 --chimeras 0.1 --concatemers 5% --depth 20"
    )
    lines = mgctools("simulate", *flags.split(), stdin=SMALL).stdout.decode().splitlines()
    reads = api.simulate(
        POOL.span(0, 20),
        20,
        profile="decay",
        plain=True,
        breaks=0.01,
        break_bases=[1, 0, 1, 0],
        size_selection=(30, 60),
        tail=(4, 4),
        tail_bases="G",
        lost_ends=[8, 1, 1],
        chimeras=0.1,
        concatemers=0.05,
    )
    assert lines[1::4] == reads.sequences()
    assert np.mean([bool(re.search("GGGG$", read)) for read in lines[1::4]]) > 0.9


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--size-selection 150", "nothing to read"),
        ("--size-selection 99-19", "--size-selection must be two lengths"),
        ("--tail long", "--tail: 'long' is not a length"),
        ("--tail-bases CN", "--tail-bases must be among A, C, G, T, not 'CN'"),
        ("--break-bases 1,2", "--break-bases must be four shares"),
        ("--lost-ends 0,0", "--lost-ends must be up to 100 shares, none negative, not all zero"),
        ("--deletion-lengths x", "--deletion-lengths: 'x' is not a list of shares"),
        ("--synthesis-mix 0,0,0", "--synthesis-mix: '0,0,0' is not a mix"),
        ("--homopolymer-deletions -1", "--homopolymer-deletions must lie between"),
        ("--tail-bases G", "--tail-bases has no effect without --tail"),
        ("--break-bases 1,0,1,0", "--break-bases has no effect without --breaks"),
        ("--insertion-lengths 9,1", "--insertion-lengths has no effect without --synthesis-error"),
    ],
)
def test_impossible_damage(mgctools, flags, cause):
    assert cause in mgctools("simulate", *flags.split(), stdin=SMALL, status=2).stderr


def test_tail_bases_need_a_tail_from_the_caller_or_the_profile():
    with pytest.raises(UsageError, match="tail_bases has no effect without tail"):
        api.simulate(POOL, 1, tail_bases="G")
    assert PROFILES["decay"].overridden(tail_bases="G").tail_bases == "G"
    assert Channel().overridden(tail=(0, 0), tail_bases="G").tail_bases == "G"
