"""Files that reach a watched folder in halves, one by one, or under other names."""

import gzip
import random

import pytest

from mgctools.reads.census.joining import Joiner
from mgctools.reads.demux.mates import overlap
from mgctools.streams import watching
from mgctools.streams.content import Tally
from mgctools.streams.inventory import INDEX_READS, take_inventory
from mgctools.streams.watching import Watcher

READS = 600
INSERTS = ["".join(random.Random(i).choices("ACGT", k=90)) for i in range(READS)]


def fastq(sequences, mark="", name="read"):
    return "".join(
        f"@{name}:{i}{mark}\n{bases}\n+\n{'I' * len(bases)}\n" for i, bases in enumerate(sequences)
    ).encode()


def flipped(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


R1 = fastq([insert[:60] for insert in INSERTS], " 1:N:0:1")
R2 = fastq([flipped(insert)[:60] for insert in INSERTS], " 2:N:0:1")
I1 = fastq(["ACGTACGT"] * READS, " 1:N:0:1")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Takes one step whenever the watcher is idle, and then ends the run."""

    def follow(*steps):
        left = [*steps, (tmp_path / "final_summary_1.txt").touch]
        monkeypatch.setattr(watching.time, "sleep", lambda _: left.pop(0)())
        watcher = Watcher([tmp_path], Tally(), Joiner(), overlap)
        batches = [batch for batch in watcher if batch]
        return watcher, [read for batch in batches for read in batch.sequences()]

    return follow


def writes(path, content):
    return lambda: path.write_bytes(content)


def test_a_folder_that_is_copied_file_by_file_is_still_paired(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(watching, "MATES_SECONDS", 0)
    files = {"S_I1_001.fq": I1, "S_R1_001.fq": R1, "notes.txt": b"", "S_R2_001.fq": R2}
    watcher, reads = follow(*(writes(tmp_path / name, text) for name, text in files.items()))
    assert reads == [insert[:60] for insert in INSERTS] + INSERTS
    assert watcher.inventory.left_out[tmp_path / "S_I1_001.fq"] == INDEX_READS


def test_mates_that_are_renamed_half_written_give_each_pair_once(tmp_path, follow):
    def finish(role, text):
        draft = tmp_path / f"S_{role}_001.fq.partial"
        return lambda: (draft.write_bytes(text), draft.rename(draft.with_suffix("")))

    for role, text, count in ("R1", R1, 500), ("R2", R2, 300):
        lines = text.splitlines(keepends=True)[: 4 * count]
        (tmp_path / f"S_{role}_001.fq.partial").write_bytes(b"".join(lines))
    watcher, reads = follow(finish("R1", R1), finish("R2", R2))
    assert reads == INSERTS
    assert not watcher.unfinished
    assert [file.name for file in watcher.inventory.files] == ["S_R1_001.fq", "S_R2_001.fq"]


def test_a_half_written_chunk_is_no_mate_of_the_chunk_before(tmp_path, follow):
    second = gzip.compress(fastq(INSERTS[300:], name="later"))
    (tmp_path / "pass_1.fastq.gz").write_bytes(gzip.compress(fastq(INSERTS[:300])))
    (tmp_path / "pass_2.fastq.gz").write_bytes(second[:1000])
    assert not take_inventory([tmp_path], overlap).pairing.mates
    watcher, reads = follow(writes(tmp_path / "pass_2.fastq.gz", second))
    assert reads == INSERTS and not watcher.inventory.pairing.mates


@pytest.mark.parametrize(("slash", "cause"), [("", "also an input"), ("/", "Not a directory")])
def test_an_output_is_checked_before_the_watch_begins(slash, cause, tmp_path, mgctools):
    (reads := tmp_path / "reads.fq").write_bytes(R1)
    arguments = "--watch", tmp_path, "--timeout", 0, "-o", f"{reads}{slash}"
    outcome = mgctools("decode", *arguments, status=None)
    assert str(reads) in outcome.stderr and cause in outcome.stderr
    assert reads.read_bytes() == R1
