import gzip
import os
import random
from collections import Counter
from itertools import groupby
from threading import Thread

import pytest

from mgctools.cli.run import Run
from mgctools.streams import sampling
from mgctools.streams.batch import Batch
from mgctools.streams.sampling import EvenReader, spread_spans


def fasta(name, count, cluster_size=None):
    rng = random.Random(name)
    records = []
    for i in range(count):
        word = f" cluster={i // cluster_size}" if cluster_size else ""
        letters = f"{rng.getrandbits(100):0100b}".replace("0", "A").replace("1", "C")
        records.append(f">{name} {i:06}{word}\n{letters}\n")
    return "".join(records).encode()


def write(folder, name, *arguments):
    (path := folder / f"{name}.fa").write_bytes(fasta(name, *arguments))
    return path


def headers(batches):
    return [batch.header(i).split() for batch in batches for i in range(len(batch))]


def open_files():
    return len(os.listdir("/dev/fd"))


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(sampling, "BATCH_BYTES", 50_000)


def test_every_prefix_holds_the_files_in_proportion(tmp_path):
    reader = EvenReader([write(tmp_path, "a", 15_000), write(tmp_path, "b", 45_000)])
    found = headers(reader)
    for prefix in (4000, 20_000, 50_000):
        share = sum(name == "a" for name, _ in found[:prefix]) / prefix
        assert share == pytest.approx(0.25, abs=0.05)
    assert [int(number) for name, number in found if name == "b"] == list(range(45_000))
    assert len(found) == 60_000
    assert reader.unread == []


def test_clusters_stay_whole_even_across_the_blocks_of_a_file(tmp_path):
    (tmp_path / "b.gz").write_bytes(gzip.compress(fasta("b", 3000, 700), 1))
    batches = EvenReader([write(tmp_path, "a", 21_000, 7), tmp_path / "b.gz"])
    runs = [key for batch in batches for key, _ in groupby(h[::2] for h in headers([batch]))]
    assert len(runs) == 3000 + 5


def test_many_files_are_visited_all_over_with_few_open(tmp_path, small_batches):
    for i in range(100):
        write(tmp_path, f"{i:03}", 300)
    before, found = open_files(), []
    for batch in EvenReader([tmp_path]):
        assert open_files() <= before + sampling.MAX_OPEN_FILES
        found += [int(name) for name, _ in headers([batch])]
    assert {file // 20 for file in found[:3000]} == set(range(5))
    assert Counter(found) == dict.fromkeys(range(100), 300)


def test_a_file_that_outweighs_many_others_leads_from_the_start(tmp_path):
    for i in range(40):
        write(tmp_path, f"small{i}", 50)
    write(tmp_path, "z", 18_000)
    assert sum(name == "z" for name, _ in headers(EvenReader([tmp_path]))[:4000]) > 3000


def test_abandoning_it_closes_the_files_and_names_the_unread(tmp_path):
    paths = [write(tmp_path, "a", 40_000), write(tmp_path, "b", 10), write(tmp_path, "c", 0)]
    before, reader = open_files(), EvenReader(paths)
    for _ in reader:
        assert open_files() > before
        break
    assert open_files() == before
    assert (reader.unread, reader.untouched) == ([str(paths[0])], [])


def test_pipes_that_one_writer_feeds_in_turn(tmp_path, small_batches):
    pipes = [tmp_path / "p", tmp_path / "q"]
    for pipe in pipes:
        os.mkfifo(pipe)
    Thread(target=lambda: [p.write_bytes(fasta(p.name, 2000)) for p in pipes], daemon=True).start()
    reader = EvenReader([*pipes, write(tmp_path, "a", 2000)])
    batches = iter(reader)
    first = headers([next(batches)])
    assert {name for name, _ in first} == {"a", "p"}
    assert reader.untouched == [str(pipes[1])]
    assert Counter(name for name, _ in first + headers(batches)) == dict.fromkeys("apq", 2000)
    assert reader.unread == reader.untouched == []


def test_a_run_counts_what_it_reads_evenly(tmp_path):
    paths = [write(tmp_path, "a", 300), write(tmp_path, "b", 500)]
    with Run("decode", paths, tmp_path / "out") as run:
        assert sum(map(len, run.read_evenly())) == run.tally.records == 800
    assert run.tally.file_bytes == sum(path.stat().st_size for path in paths)


def test_records_in_memory_come_from_all_over_in_whole_clusters():
    count = 60_000
    batch = Batch.from_strings(["A"] * count, (f"{i} cluster={i // 10}" for i in range(count)))
    spans = list(spread_spans(batch))
    starts = [int(span.header(0).split()[0]) for span in spans]
    assert {start * 4 // count for start in starts[:8]} == {0, 1, 2, 3}
    assert all(start % 10 == 0 for start in starts)
    assert sorted(int(name) for name, _ in headers(spans)) == list(range(count))
    assert list(spread_spans(Batch.from_strings([]))) == []
