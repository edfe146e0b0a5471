"""Pairing and merging mates."""

import gzip
from itertools import product

import numpy as np
import pytest
from bench import PRIMERS, SITE, Bench, F, fastq, mates_of, sequences

from mgctools.design.primers import reverse_complement
from mgctools.reads.demux.merge import merge
from mgctools.streams.batch import Batch

pytestmark = pytest.mark.kernels


def batch(reads, quality=30):
    plain = Batch.from_strings(reads)
    return Batch(plain.headers, plain.bases, np.full(len(plain.bases.data), quality, np.uint8))


def merged(pairs):
    joined, which = merge(*(batch(side) for side in zip(*pairs, strict=True)))
    return [text if ok else None for text, ok in zip(joined.sequences(), which, strict=True)]


@pytest.mark.parametrize("cycles", [64, 150, 300])
def test_every_insert_length_merges_even_below_the_read_length(cycles):
    bench = Bench(cycles)
    inserts = [bench.bases(length) for length in range(12, 2 * cycles - 12)]
    assert merged(mates_of(insert, cycles) for insert in inserts) == inserts


def test_mates_of_unequal_length():
    insert = Bench(1).bases(200)
    first, second = mates_of(insert, 300)
    pairs = [(first[:40], second), (first, second[:40]), (first, ""), ("", "")]
    assert merged(pairs) == [insert, insert, None, None]


def test_unrelated_mates_do_not_merge():
    bench = Bench(2)
    pairs = [bench.payloads(2, 150) for _ in range(3000)] + [["G" * 150] * 2, ["N" * 150] * 2]
    assert sum(text is not None for text in merged(pairs)) <= 3


def test_qualities_are_posteriors():
    bench = Bench(3)
    insert = bench.bases(100)
    other = bench.substitute(insert, 10, 20)
    first, second = (
        batch([insert[:30] + "N" + insert[31:]], 10),
        batch([reverse_complement(other)], 20),
    )
    first.qualities[20] = 30
    joined, _ = merge(first, second)
    assert joined.sequences() == [other[:20] + insert[20:]]

    def posterior(likelihoods):
        return round(-10 * np.log10(1 - max(likelihoods) / sum(likelihoods)))

    def call(base, error):
        return np.where(np.arange(4) == base, 1 - error, error / 3)

    assert joined.qualities[0] == posterior(call(0, 0.1) * call(0, 0.01))
    assert joined.qualities[10] == posterior(call(0, 0.1) * call(1, 0.01))
    assert joined.qualities[20] == posterior(call(0, 0.001) * call(1, 0.01))
    assert joined.qualities[30] == 20


def test_an_indel_in_the_worse_mate_does_not_scramble_the_insert():
    insert = Bench(4).bases(150)
    first, second = batch([insert], 30), batch([reverse_complement(insert[:30] + insert[31:])], 20)
    second.qualities[::3] = 35
    first.qualities[:] = 33
    text = merge(first, second)[0].sequences()[0]
    assert text in (insert, insert[:-1])


def write_mates(folder, pairs, names=None):
    for side, path in enumerate(paths := [folder / "R1.fq.gz", folder / "R2.fq.gz"]):
        own = names and [name.format(side + 1) for name in names]
        path.write_bytes(gzip.compress(fastq([pair[side] for pair in pairs], own).encode()))
    return paths[0], "--r2", paths[1]


def test_without_primers_pairs_are_only_merged(mgctools, tmp_path):
    bench = Bench(5)
    inserts = [bench.noisy(p, 0.016, (0, 1, 0)) for p in bench.payloads(1000, 152)]
    inserts += bench.payloads(50, 40)
    pairs = [[bench.noisy(m, 0.01, (1, 0, 0)) for m in mates_of(i, 150)] for i in inserts]
    found = sequences(mgctools("demux", *write_mates(tmp_path, pairs)).stdout)
    assert list(map(len, found)) == list(map(len, inserts))


@pytest.mark.parametrize("name", ["r{}", "r{}/{{}}", "r{} {{}}:N:0:ACGT", "SRR1.{}.{{}}"])
def test_interleaved_pairs_are_noticed(mgctools, tmp_path, name):
    bench = Bench(6)
    payloads = bench.payloads(40)
    pairs = [mates_of(bench.either_strand(F + p + SITE), 300) for p in payloads]
    names = [name.format(i) for i in range(40)]
    text = fastq(
        [mate for pair in pairs for mate in pair],
        [name.format(side) for name in names for side in (1, 2)],
    )
    together = mgctools("demux", *PRIMERS, stdin=text).stdout
    assert together == mgctools("demux", *PRIMERS, *write_mates(tmp_path, pairs, names)).stdout
    assert sequences(together) == payloads
    assert len(sequences(mgctools("demux", *PRIMERS, "--no-interleaved", stdin=text).stdout)) == 80


@pytest.mark.parametrize("names", [["x"] * 40, [f"r{i // 2}" for i in range(40)]])
def test_duplicate_names_are_not_pairs(mgctools, names):
    bench = Bench(7)
    payloads = bench.payloads(40)
    text = fastq([bench.either_strand(F + p + SITE) for p in payloads], names)
    assert sequences(mgctools("demux", *PRIMERS, stdin=text).stdout) == payloads


@pytest.mark.parametrize("name", ["s_L00{lane}_R{side}_001.fastq", "SRR{lane}_{side}.fq"])
def test_twin_files_in_a_folder_are_paired(mgctools, tmp_path, name):
    inserts = Bench(11).payloads(20)
    for lane, side in product((1, 2), repeat=2):
        mates = [mates_of(insert, 100)[side - 1] for insert in inserts[10 * lane - 10 : 10 * lane]]
        (tmp_path / name.format(lane=lane, side=side)).write_text(fastq(mates))
    assert sequences(mgctools("demux", tmp_path).stdout) == inserts


def test_twin_files_of_single_reads_are_not_paired(mgctools, tmp_path):
    payloads = Bench(12).payloads(2)
    for i, payload in enumerate(payloads):
        (tmp_path / f"chunk_{i + 1}.fq").write_text(fastq([F + payload + SITE], [f"read_{i + 1}"]))
    assert sequences(mgctools("demux", *PRIMERS, tmp_path).stdout) == payloads


def test_a_whole_mate_stands_in_for_a_failed_pair(mgctools, tmp_path):
    payloads = Bench(8).payloads(10)
    pairs = [["N" * 300, mates_of(F + p + SITE, 300)[1]] for p in payloads]
    assert sequences(mgctools("demux", *PRIMERS, *write_mates(tmp_path, pairs)).stdout) == payloads


@pytest.mark.parametrize(
    ("kept", "fault"),
    [
        ((range(20), range(19)), "second mates end after 19 reads"),
        ((range(19), range(20)), "first mates end after 19 reads"),
        (([10, 11, 13], [10, 12, 13]), "out of step at pair 2: 'r11' is beside 'r12'"),
    ],
)
def test_mates_out_of_step_are_an_error(mgctools, tmp_path, kept, fault):
    pairs = [mates_of(insert, 150) for insert in Bench(9).payloads(20)]
    for side, rows in enumerate(kept):
        text = fastq([pairs[i][side] for i in rows], [f"r{i}" for i in rows])
        (tmp_path / f"{side}.fq").write_text(text)
    out = tmp_path / "out.fq"
    done = mgctools("demux", tmp_path / "0.fq", "--r2", tmp_path / "1.fq", "-o", out, status=1)
    assert fault in done.stderr
    assert not out.exists()


def test_a_missing_interleaved_mate_is_an_error(mgctools):
    reads = [mate for insert in Bench(10).payloads(20) for mate in mates_of(insert, 150)]
    names = [f"r{i // 2}" for i in range(40)]
    assert "no mate" in mgctools("demux", stdin=fastq(reads[:-1], names[:-1]), status=1).stderr
    assert "out of step" in mgctools("demux", stdin=fastq(reads[1:], names[1:]), status=1).stderr
