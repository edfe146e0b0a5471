"""Finding sites and tags with no reference."""

import json

import numpy as np
import pytest
from tubes import Lab

from mgctools.codec.format.barcodes import BARCODES
from mgctools.core.bases import to_letters
from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.census.joining import Joiner
from mgctools.reads.census.sorter import Sorter, blocks_of
from mgctools.streams.batch import Batch


def sort(*batches):
    sorter = Sorter()
    for block in blocks_of(Joiner()(batches, None)):
        sorter.sort(block.reads, block.last)
    return sorter


def ends(census):
    return sorted((pool.sites.forward, pool.tag + pool.sites.reverse) for pool in census.pools)


@pytest.mark.parametrize("profile", ["nanopore", "illumina"])
@pytest.mark.parametrize("preset", ["design-b", "high"])
def test_sites_are_found_the_right_way_round(profile, preset):
    lab = Lab(1)
    file = lab.file(3000, preset, tag="GTCA")
    census = sort(lab.sequence([file], profile)).census()
    assert ends(census) == [(file.forward, file.closing)]
    assert census.kept > 0.97 * census.reads


@pytest.mark.parametrize("count", [2, 12])
def test_tags_are_told_from_the_indices_that_files_share(count):
    lab = Lab(2)
    primers = lab.primers()
    files = [lab.file(600, primers=primers, tag=lab.bases(8)) for _ in range(count)]
    census = sort(lab.sequence(files, "illumina")).census()
    assert ends(census) == sorted((file.forward, file.closing) for file in files)


def test_a_primer_may_hold_a_barcode():
    lab = Lab(9)
    file = lab.file(primers=(lab.bases(8) + to_letters(BARCODES[7]), lab.bases(20)))
    assert ends(sort(lab.sequence([file], "illumina")).census()) == [(file.forward, file.closing)]


def test_a_pad_is_no_tag():
    lab = Lab(3)
    assert len(sort(lab.sequence([lab.file(6000, pad=20)])).census().pools) == 1


def test_a_rare_tag_is_told_from_a_misread_one():
    lab = Lab(4)
    primers = lab.primers()
    files = [
        lab.file(size, primers=primers, tag=tag) for size, tag in [(20_000, "CAAG"), (400, "GTCA")]
    ]
    assert [pool.tag for pool in sort(lab.sequence(files)).census().pools] == ["CAAG", "GTCA"]


@pytest.mark.kernels
def test_pairs_of_primers_and_lengths_each_make_a_pool():
    lab = Lab(5)
    primers = lab.primers()
    files = [lab.file(), lab.file(primers=primers), lab.file(1000, "design-a", primers)]
    found = {
        (pool.sites.forward, pool.length)
        for pool in sort(lab.sequence(files, "illumina")).census().pools
    }
    assert found == {(files[0].forward, 148), (primers[0], 148), (primers[0], 124)}


def test_every_read_is_counted_once_when_a_pool_turns_up_late():
    lab = Lab(6)
    reads = lab.sequence([lab.file()])
    sorter = Sorter()
    sorter.sort(Batch.concatenate([lab.foreign(3000), reads.span(0, 8)]))
    assert not sorter.census().pools
    sorter.sort(reads.span(8, len(reads)), last=True)
    census = sorter.census()
    assert (census.reads, census.kept, census.untrimmed) == (3000 + len(reads), len(reads), 3000)


def test_expected_sites_claim_reads_too_few_to_show_them():
    lab = Lab(7)
    common, rare = lab.file(), lab.file()
    sorter = sort(lab.sequence([common]), lab.sequence([rare]).span(0, 6))
    [(_, payloads)] = sorter.expect([Sites(rare.forward, reverse_complement(rare.reverse))])
    assert len(payloads) == 6 and np.abs(payloads.bases.lengths - 148).max() < 12


@pytest.mark.parametrize(
    ("folder", "forward", "site", "length"),
    [
        (
            "nanopore-raw",
            "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG",
            "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC",
            140,
        ),
        ("illumina-merged", "ATAATTGGCTCCTGCTTGCA", "AATGTAGGCGGAAAGTGCAA", 160),
    ],
)
def test_find_sites_on_public_runs(mgctools, shared_data, tmp_path, folder, forward, site, length):
    reads, report = shared_data / folder / "reads.fastq.gz", tmp_path / "report.json"
    _, row = (
        mgctools("demux", "--find-sites", reads, "--report", report).stdout.decode().splitlines()
    )
    cells, counts = row.split("\t"), json.loads(report.read_text())
    assert set(cells[:2]) == {forward, reverse_complement(site)} and int(cells[4]) == length
    assert counts["reads"] == counts["input"]["records"] < counts["kept"] / 0.97


def test_find_sites_says_what_it_saw_instead(mgctools):
    reads = "".join(f">r\n{read}\n" for read in Lab(8).foreign(300).sequences())
    assert "have 200 nt" in mgctools("demux", "--find-sites", stdin=reads, status=3).stderr
    allowed = mgctools("demux", "--find-sites", "--allow-empty", stdin=reads)
    assert "warning: no pair of primer sites" in allowed.stderr and not allowed.stdout
