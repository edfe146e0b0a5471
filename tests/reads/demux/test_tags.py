"""Sorting inserts by tag."""

import pytest
from bench import SITE, TAGS, Bench, F, run

from mgctools.core.errors import InputError, UsageError

pytestmark = pytest.mark.kernels


def pool(bench, count, tags=TAGS):
    return [F + bench.bases(126) + tags[i % len(tags)] + SITE for i in range(count)]


@pytest.mark.parametrize(
    "ending",
    ["CCAG" + SITE, "TAAG" + SITE, "CANG" + SITE, "CAAGA" + SITE, "CAAG" + SITE[1:]],
)
def test_one_error_at_the_tag_or_its_border_spares_the_payload(ending):
    bench = Bench(1)
    payload = bench.bases(123) + "TTT"
    found, _ = run([*pool(bench, 120), F + payload + ending], ["CAAG"])
    assert found[-1][0] == 120
    assert found[-1][1] == payload


def test_exact_tags_refuses_damage():
    bench = Bench(2)
    reads = [*pool(bench, 120), F + bench.bases(126) + "CCAG" + SITE]
    assert (run(reads, TAGS)[1].kept, run(reads, TAGS, exact_tags=True)[1].kept) == (121, 120)


def test_a_tag_as_near_to_two_samples_goes_to_neither():
    bench = Bench(3)
    tags = ["ACGTCA", "ACGAGA"]
    _, account = run([*pool(bench, 40, tags), F + bench.bases(126) + "ACGTGA" + SITE], tags)
    assert (account.kept, account.dropped["ambiguous_tag"]) == (40, 1)


@pytest.mark.parametrize("in_turn", [False, True])
def test_an_unnamed_neighbour_is_learnt_wherever_it_comes(in_turn):
    bench = Bench(4)
    reads = pool(bench, 18_000, ["CAAG", "CATG"])
    found, account = run(reads[::2] + reads[1::2] if in_turn else reads, ["CAAG"])
    assert list(account.other_tags) == ["CATG"]
    assert len(found) == 9000


@pytest.mark.parametrize(("rate", "share", "leak"), [(0.01, 0.98, 0.002), (0.06, 0.8, 0.015)])
def test_other_samples_do_not_leak_in(rate, share, leak):
    bench = Bench(5)
    reads = [bench.either_strand(bench.noisy(oligo, rate)) for oligo in pool(bench, 12_000)]
    found, account = run(reads, ["CAAG"])
    ours = sum(at % 6 == TAGS.index("CAAG") for at, _, _ in found)
    assert ours > share * 2000
    assert len(found) - ours < leak * len(found)
    assert set(account.other_tags) >= set(TAGS) - {"CAAG"}


def test_an_absent_sample_soaks_up_no_chance_matches():
    bench = Bench(6)
    reads = [bench.noisy(oligo, 0.05) for oligo in pool(bench, 3000, TAGS[1:])]
    reads += [F + bench.bases(160) for _ in range(1000)] + bench.payloads(2000, 170)
    _, account = run(reads, TAGS)
    assert account.by_sample[0] <= 3


def test_a_rare_sample_keeps_its_exact_tags():
    bench = Bench(7)
    reads = [bench.noisy(oligo, 0.1) for oligo in pool(bench, 3000, TAGS[1:])]
    found, _ = run(reads + pool(bench, 5, TAGS[:1]), TAGS[:1])
    assert [at for at, _, _ in found][-5:] == list(range(3000, 3005))


def test_samples_may_differ_in_payload_and_tag_length():
    bench = Bench(8)
    tags, lengths = ["CAAG", "GTTCAGCT"], [152, 100]
    payloads = [bench.bases(lengths[i % 2]) for i in range(60)]
    found, _ = run([F + p + tags[i % 2] + SITE for i, p in enumerate(payloads)], tags)
    assert found == [(i, p, i % 2) for i, p in enumerate(payloads)]


def test_a_rescued_read_keeps_its_tag():
    bench = Bench(9)
    payload = bench.bases(126)
    reads = [*pool(bench, 120), F + payload + "CAAG", F + payload + "CAAG" + "A" * 30]
    assert run(reads, ["CAAG"])[0][-2:] == [(120, payload, 0), (121, payload, 0)]


def test_a_wrong_tag_names_those_seen():
    with pytest.raises(InputError, match=r"other tags seen: .*GGAT \(20\)"):
        run(pool(Bench(10), 120), ["CCCC"])


@pytest.mark.parametrize(
    ("tags", "fault"),
    [(["CAAG", "caag"], "twice"), (["CAAG", "TCAAG"], "ends in"), (["../a=CAAG"], "file name")],
)
def test_tags_that_cannot_be_told_apart_are_refused(tags, fault):
    with pytest.raises(UsageError, match=fault):
        run([], tags)
