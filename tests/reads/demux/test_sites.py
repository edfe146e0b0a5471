"""Finding inserts between primer sites."""

import numpy as np
import pytest
from bench import ADAPTERS, SITE, Bench, F, run

from mgctools.core.bases import to_codes
from mgctools.core.errors import InputError
from mgctools.design.primers import reverse_complement
from mgctools.reads.demux.sites import EDIT, Probes, full_evidence, scan

pytestmark = pytest.mark.kernels


def crowd(bench, count=50):
    return [F + payload + SITE for payload in bench.payloads(count)]


def payloads_of(reads, bench, **options):
    """The payloads of each read, when they come after ordinary ones."""
    found, account = run(crowd(bench) + reads, **options)
    return [[text for at, text, _ in found if at == 50 + i] for i in range(len(reads))], account


def edit_profile(primer, read):
    column, profile = [0] * (len(primer) + 1), [0]
    for base in read:
        above, column = column, [0]
        for i, letter in enumerate(primer):
            column.append(min(above[i] + (letter != base), above[i + 1] + 1, column[i] + 1))
        profile.append(column[-1])
    return profile


@pytest.mark.parametrize("length", [12, 20, 64])
def test_profiles_match_the_textbook_recurrence(length):
    bench = Bench(length)
    primers = bench.bases(length), bench.bases(20)
    closing = reverse_complement(primers[1])
    read = bench.noisy(primers[0][5:] + "NN" + primers[0] + bench.bases(9) + closing, 0.1)
    evidence = np.empty((4, len(read) + 1), np.float32)
    with np.errstate(over="ignore"):
        scan(to_codes(read), Probes.of(*map(to_codes, primers)), evidence)
    for row, text in enumerate([read, read, reverse_complement(read), reverse_complement(read)]):
        primer = primers[row % 2]
        edits = enumerate(edit_profile(primer, text))
        expected = [max(0, full_evidence(len(primer), j) - EDIT * d) for j, d in edits]
        assert evidence[row] == pytest.approx(expected[:: 1 if row < 2 else -1], abs=1e-3)


def test_both_strands_between_adapters():
    bench = Bench(1)
    payloads = bench.payloads(200)
    reads = [bench.bases(30) + bench.either_strand(F + p + SITE) + bench.bases(9) for p in payloads]
    found, account = run(reads)
    assert [text for _, text, _ in found] == payloads
    assert account.fit.lengths == [126]


@pytest.mark.parametrize(("head", "tail"), [(8, 8), (20, 0), (0, 20), (20, 1), (3, 20), (12, 4)])
@pytest.mark.parametrize("length", [126, 124])
def test_trimmed_ends(head, tail, length):
    bench = Bench(2)
    payloads = bench.payloads(20, length)
    reads = [bench.either_strand(F[20 - head :] + p + SITE[:tail]) for p in payloads]
    found = payloads_of(reads, bench)[0]
    # With one base of a site left, a shorter payload cannot be told from one of full length.
    margin = 1 if length != 126 and 0 < min(head, tail) < 4 else 0
    for (text,), payload in zip(found, payloads, strict=True):
        assert payload in text and len(text) - length <= margin * 3


def test_one_good_site_is_rescued_by_length():
    bench = Bench(3)
    payload, junk = bench.bases(126), "A" * 40
    reads = [F + payload + junk, junk + payload + SITE, reverse_complement(F + payload + junk)]
    found, account = payloads_of(reads, bench)
    assert found == [[payload]] * 3
    assert account.payloads["rescued"] == 3


@pytest.mark.parametrize("length", [0, 60, 114, 115, 137, 138, 200])
def test_a_wrong_length_is_not_rescued(length):
    bench = Bench(4)
    reads = [
        bench.either_strand(F + p + SITE + bench.bases(200)) for p in bench.payloads(20, length)
    ]
    found, account = payloads_of(reads, bench)
    assert not any(found)
    assert account.dropped["too_short" if length < 126 else "too_long"] == 20


def test_the_tolerance_is_inclusive():
    bench = Bench(5)
    reads = [F + bench.bases(length) + SITE for length in (122, 123, 129, 130)]
    found = payloads_of(reads, bench, length=126, length_tolerance=3)[0]
    assert list(map(len, found)) == [0, 1, 1, 0]


def test_a_wide_tolerance_still_cuts_at_the_sites():
    bench = Bench(14)
    payloads = [bench.bases(length) for length in (80, 100, 150, 175)]
    reads = [F + p + SITE + bench.bases(100) for p in payloads]
    assert payloads_of(reads, bench, length_tolerance=50)[0] == [[p] for p in payloads]


def test_a_site_inside_the_payload_does_not_cut_it():
    bench = Bench(6)
    payloads = [bench.bases(50) + site + bench.bases(56) for site in (F, SITE)]
    reads = [bench.substitute(F + p + SITE, 5, 155) for p in payloads]
    assert payloads_of(reads, bench)[0] == [[p] for p in payloads]


def test_concatemers_are_split_in_order():
    bench = Bench(7)
    payloads = bench.payloads(600)
    units = [bench.either_strand(F + p + SITE) for p in payloads]
    found, account = payloads_of(["".join(units[:2]), "".join(units)], bench)
    assert found == [payloads[:2], payloads]
    assert (account.kept, account.payloads["from_concatemers"]) == (52, 602)


def test_sites_that_share_their_inner_bases_keep_the_strand():
    bench = Bench(8)
    shared = bench.bases(19)
    sites = bench.bases(14) + shared, reverse_complement(bench.bases(15) + shared)
    payloads = bench.payloads(200)
    heads = [bench.noisy(sites[0][:14], 0.15) + shared for _ in payloads]
    reads = [bench.either_strand(h + p + sites[1]) for h, p in zip(heads, payloads, strict=True)]
    assert [text for _, text, _ in run(reads, sites=sites)[0]] == payloads


def test_junk_is_counted_and_passed_over():
    bench = Bench(9)
    reads = ["", "G" * 300, F + "G" * 280, "N" * 170, bench.bases(100_000), F + bench.bases(50)]
    reads.append(F + SITE + ADAPTERS[0] + "G" * 200)
    found, account = payloads_of(reads, bench)
    assert not any(found)
    dropped = {why: count for why, count in account.dropped.items() if count}
    assert dropped == {"empty": 1, "poly_g": 2, "no_site": 2, "too_short": 2}


def test_unknown_bases_stay_unknown():
    bench = Bench(10)
    payload = bench.bases(60) + "NN" + bench.bases(64)
    read = reverse_complement(F[:9] + "N" + F[10:] + payload + SITE)
    assert payloads_of([read], bench)[0] == [[payload]]


@pytest.mark.parametrize(("rate", "share"), [(0.05, 0.995), (0.15, 0.95), (0.24, 0.65)])
def test_noisy_reads_are_kept_and_random_ones_are_not(rate, share):
    bench = Bench(11)
    real = [bench.either_strand(bench.noisy(oligo, rate)) for oligo in crowd(bench, 1500)]
    found, _ = run(real + [bench.bases(bench.randrange(120, 260)) for _ in range(15_000)])
    kept = sum(at < len(real) for at, _, _ in found)
    assert kept > share * len(real)
    assert len(found) - kept < 15


def test_a_given_length_allows_for_deletions_but_not_for_a_mistake():
    bench = Bench(12)
    reads = [bench.noisy(oligo, 0.1, (0, 1, 0)) for oligo in crowd(bench, 500)]
    assert run(reads, length=126)[1].kept > 490
    with pytest.raises(InputError, match=r"126 nt \(50\)"):
        run(crowd(bench), length=110)


def test_the_length_is_inferred_past_dimers_and_foreign_reads():
    bench = Bench(13)
    reads = [bench.bases(40)] * 9000 + [F + SITE + bench.bases(150)] * 300 + crowd(bench, 100)
    assert run(reads)[1].kept == 100
