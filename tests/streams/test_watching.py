"""Following a run folder as it grows."""

import gzip

import pytest
from tubes import Lab

import mgctools as api
from mgctools.decode.tube import Tube
from mgctools.reads.census.joining import Joiner
from mgctools.reads.demux.mates import overlap
from mgctools.streams import watching
from mgctools.streams.content import Tally


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(watching, "POLL_SECONDS", 0.001)


def fastq(first, stop, mark=""):
    read = "ACGTTGCAGGCTAACGTAGCATCGGATCCA"
    return "".join(f"@r{i}{mark}\n{read}\n+\n{'I' * 30}\n" for i in range(first, stop)).encode()


def until_pause(batches):
    """The names of the reads that come before the next pause, or before the end."""
    given = iter(lambda: next(batches, None), None)
    return [batch.header(i).partition("/")[0] for batch in given for i in range(len(batch))]


def names(first, stop):
    return [f"r{i}" for i in range(first, stop)]


def test_each_read_comes_once_however_files_grow_or_move(tmp_path):
    tally = Tally()
    watcher = watching.Watcher([tmp_path], tally, Joiner(), overlap, timeout=60)
    batches = iter(watcher)
    assert until_pause(batches) == []
    (tmp_path / "a.fq").write_bytes(fastq(0, 10))
    (tmp_path / "b.fq.gz").write_bytes(gzip.compress(fastq(100, 300))[:-20])
    given = until_pause(batches)
    assert given[:10] == names(0, 10) and list(watcher.unfinished) == [tmp_path / "b.fq.gz"]
    (tmp_path / "a.fq").write_bytes(fastq(0, 25))
    (tmp_path / "b.fq.gz").write_bytes(gzip.compress(fastq(100, 300)))
    given += until_pause(batches)
    (tmp_path / "a.fq").rename(tmp_path / "c.fq")
    (tmp_path / "final_summary_x.txt").write_text("done")
    given += [name for _ in range(3) for name in until_pause(batches)]
    assert sorted(given) == sorted(names(0, 25) + names(100, 300))
    assert tally.records == 225 and not watcher.unfinished and not watcher.timed_out


def test_first_mates_wait_for_the_second(tmp_path):
    joiner = Joiner()
    batches = iter(watching.Watcher([tmp_path], Tally(), joiner, overlap, timeout=60))
    (tmp_path / "S1_R1.fq").write_bytes(fastq(0, 10, "/1"))
    assert until_pause(batches) == []
    (tmp_path / "S1_R2.fq").write_bytes(fastq(0, 10, "/2"))
    assert until_pause(batches) == names(0, 10) and joiner.tally.pairs == 10


def test_decode_stops_at_the_file_that_suffices(mgctools, tmp_path, monkeypatch):
    lab = Lab(1)
    reads = lab.sequence([file := lab.file(3000)], depth=10)
    reads = reads.take(lab.sample(range(len(reads)), len(reads)))
    parts = [reads.span(start, start + 150) for start in range(0, len(reads), 150)]
    written = []

    def write_next(_):
        written.append(parts[len(written)])
        api.write_records(written[-1], tmp_path / f"run_{len(written)}.fastq.gz")

    monkeypatch.setattr(watching.time, "sleep", write_next)
    outcome = mgctools("decode", "--watch", tmp_path)
    assert outcome.stdout == file.content and "300 reads so far: " in outcome.stderr
    with pytest.raises(api.NotRecoverableError):
        api.decode(reads.span(0, 150 * (len(written) - 2)))


def test_a_pause_spends_no_costly_stage_on_a_file_far_out_of_reach():
    lab = Lab(2)
    reads = lab.sequence([lab.file(200_000)], depth=0.3)
    tube, spent = Tube(iter([reads, None])), []

    def note():
        spent.extend(stage.reads for stage in tube._jobs[0].recovery.pipeline.records[-3:-1])
        raise TimeoutError

    with pytest.raises(TimeoutError):
        next(tube.outcomes(note))
    assert spent == [0, 0]


def test_a_truncated_file_is_an_error_unless_watched(mgctools, tmp_path):
    (tmp_path / "a.fq.gz").write_bytes(gzip.compress(fastq(0, 200))[:-20])
    assert "--watch" in mgctools("decode", tmp_path, status=1).stderr
    message = mgctools("decode", "--watch", "--timeout", "0.1s", tmp_path, status=3).stderr
    assert "the time is up" in message and "cut short" in message


def test_damage_is_not_taken_for_a_file_that_is_still_being_written(mgctools, tmp_path):
    (reads := tmp_path / "high-quality.fq").write_text("@a\nAC!T\n+\nIIII\n")
    assert "--watch" not in mgctools("decode", reads, status=1).stderr
    reads.write_text("@a\nACGT\n+\nII")
    assert "--watch" in mgctools("decode", reads, status=1).stderr
