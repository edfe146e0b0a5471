"""Files as they come give the same records as a clean one, or an error that names the place."""

import bz2
import gzip
import io
import itertools
import lzma
import os
import random
import subprocess
import sys
import threading
import tomllib
import tracemalloc
from pathlib import Path

import pysam
import pytest
from Bio import SeqIO
from xopen import xopen

from mgctools.core.errors import InputError
from mgctools.streams import fastx, limits
from mgctools.streams.batch import NO_QUALITY, Batch
from mgctools.streams.reader import Tally, read_batches
from mgctools.streams.tables import find_column, read_lines, read_rows

pytestmark = pytest.mark.kernels

A, B = "ACGTTGCAACGT", "GGATCCNATTAC"
FASTA = f">a\n{A}\n>b\n{B}\n"
FASTQ = f"@a\n{A}\n+\n{'I' * 12}\n@b\n{B}\n+\n{'@' * 12}\n"


def sam_line(name, flag, bases, qualities="*", *tags):
    place = ["*", "0", "0", "*"] if flag & 4 else ["ref", "1", "60", f"{len(bases)}M"]
    return "\t".join([name, str(flag), *place, "*", "0", "0", bases, qualities, *tags]) + "\n"


SAM_HEADER = "@HD\tVN:1.6\n@SQ\tSN:ref\tLN:99\n"
NAMED = {
    "fasta": FASTA,
    "wrapped fasta": f";old comment\n> a\n{A[:5]}\n{A[5:]}\n>b\n{B[:5]} {B[5:]}\n",
    "rna in lower case": FASTA.lower().replace("t", "u").replace("n", "r"),
    "fastq": FASTQ,
    "wrapped fastq": f"@a\n{A[:6]}\n{A[6:]}\n+a\n@IIIII\n+IIIII\n@b\n{B}\n+\n{'I' * 12}\n",
    "sam": SAM_HEADER + sam_line("a", 4, A) + sam_line("b", 4, B),
    "sam without header": sam_line("a", 4, A) + sam_line("b", 0, B),
    "twist": f"name,sequence\na,{A}\nb,{B}\n",
    "agilent": f"SequenceName\tSequence\tReplication\na\t{A}\t1\nb\t{B}\t1\n",
    "titled sheet": f'Sequences;;\n;;\n;"Sequence";Name\n;{A};a\n;;\n;"5\'-{B}-3\'";"=""b"""\n',
    "joined sheets": f"sep=,\nname,sequence\na,{A}\nname,sequence\nb,{B}\n",
    "sheet without header": f"a\t{A}\nb\t{B}\n",
}
NUMBERED = {
    "lines": f"{A}\n{B}\n",
    "lines from a spreadsheet": f'"{A}",,\n"{B}",,\n',
    "column": f"Sequence\n{A}\n{B}\n",
    "idt": f"Pool name,Sequence\npool,{A}\npool,{B}\n",
}
SAVED = {
    "clean": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "stray spaces": lambda text: (" " + text.replace("\n", " \xa0\n")).encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
}


def zstd(data):
    packed = io.BytesIO()
    with xopen(packed, "wb", format="zst", threads=0) as file:
        file.write(data)
    return packed.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd]


def many_reads(count):
    rng = random.Random(1)
    sequences = ("".join(rng.choices("ACGT", k=rng.randrange(200))) for _ in range(count))
    return "".join(f"@r{i}\n{s}\n+\n{'@' * len(s)}\n" for i, s in enumerate(sequences)).encode()


def bgzip_blocks(data):
    while data:
        size = int.from_bytes(data[16:18], "little") + 1
        yield data[:size]
        data = data[size:]


def headers(batch):
    return [batch.header(i) for i in range(len(batch))]


@pytest.fixture
def read(tmp_path):
    def run(data, tally=None):
        path = tmp_path / "input.dat"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return Batch.concatenate(read_batches([path], tally))

    return run


@pytest.fixture
def to_bam(tmp_path):
    def convert(sam):
        (tmp_path / "made.sam").write_text(sam)
        with (
            pysam.AlignmentFile(tmp_path / "made.sam", check_sq=False) as source,
            pysam.AlignmentFile(tmp_path / "made.bam", "wb", template=source) as sink,
        ):
            for record in source.fetch(until_eof=True):
                sink.write(record)
        return (tmp_path / "made.bam").read_bytes()

    return convert


@pytest.mark.parametrize("form", NAMED | NUMBERED)
def test_every_form_however_saved(read, form):
    for way, save in SAVED.items():
        batch = read(save((NAMED | NUMBERED)[form]))
        assert batch.sequences() == [A, B], way
        assert headers(batch) == (["a", "b"] if form in NAMED else ["1", "2"]), way


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_names_may_be_foreign_or_repeated(read, encoding):
    batch = read(f">é 试 k=à\n{A}\n>é 试 k=à\n\n".encode(encoding))
    assert (headers(batch), batch.sequences()) == (2 * ["é 试 k=à"], [A, ""])


def test_joined_files_may_differ_in_format(read):
    batch = read(FASTA.encode() + FASTQ.encode("utf-8-sig"))
    assert batch.sequences() == [A, B, A, B]
    assert batch.qualities.tolist() == 24 * [NO_QUALITY] + 12 * [40] + 12 * [31]


@pytest.mark.parametrize("data", [b"", b"\n \n", gzip.compress(b"", mtime=0), b"name,sequence\n"])
def test_empty_input_has_no_records(read, data):
    assert len(read(data)) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FASTA + ">c\nACGT\nAC-T\n", "line 7: '-' is not a base"),
        (FASTQ + "@c\nACGT\n+\nIII\n" + FASTQ, "line 12: the qualities are not as many"),
        (FASTQ + "@c\nACGT\n+\nII", "line 9: the file ends in the middle"),
        (FASTQ + "ACGT\n", "line 9: expected a header"),
        (f"{A}\n\nACéT\n", "line 3: 'é' is not a base"),
        (f"title\n\nname,sequence\na,{A}\nb,ACXT\n", "line 5: 'X' is not a base"),
        (f'name,sequence\n"a,{A}\nb,{B}\n', "line 2: a quotation mark is never closed"),
        (f"name,sequence\na,{A}\nb;{B}\n", "line 3: the sequence is not in its column"),
        (f"label,bases\na,{A}\n", "line 1: .*no column headed 'sequence'"),
        (SAM_HEADER + sam_line("a", 4, A, "III"), "line 3: the qualities are not as many"),
        (SAM_HEADER + "a\t4\t*\n", "line 3: expected the 11"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (b"\x89PNG\0\0", "binary data"),
        (FASTA.encode("utf-16")[:-1], "UTF-16 text is damaged"),
    ],
)
def test_malformed_input_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=f"input.dat.*{message}"):
        read(text)


def test_fastq_conformance(shared_data):
    folder = shared_data / "fastq-conformance"
    index = tomllib.loads((folder / "index.toml").read_text())
    for entry in index["valid"]:
        path = folder / entry["filename"]
        with path.open() as file:
            expected = list(SeqIO.parse(file, "fastq"))
        batch = Batch.concatenate(read_batches([path]))
        assert headers(batch) == [record.description for record in expected]
        assert batch.sequences() == Batch.from_strings(str(r.seq) for r in expected).sequences()
        scores = [q for record in expected for q in record.letter_annotations["phred_quality"]]
        assert batch.qualities.tolist() == scores
    for entry in index["invalid"]:
        with pytest.raises(InputError, match=rf"{entry['filename']}, line \d+: "):
            list(read_batches([folder / entry["filename"]]))


@pytest.mark.parametrize("text", [FASTQ, *list(NAMED.values())[:2], NUMBERED["lines"]])
def test_records_and_line_numbers_survive_any_block_boundary(read, monkeypatch, text):
    whole, lines = read(3 * text), 3 * text.count("\n")
    for size in range(1, 40):
        monkeypatch.setattr(fastx, "BATCH_BYTES", size)
        batch = read(3 * text)
        assert (headers(batch), batch.sequences()) == (headers(whole), whole.sequences())
        with pytest.raises(InputError, match=f"line {lines + 1}:"):
            read(3 * text + "!\n")


@pytest.mark.parametrize("pack", PACKERS)
def test_archives_may_be_concatenated_but_not_cut_or_damaged(read, pack):
    packed = pack(FASTQ.encode())
    assert read(packed + pack(b"") + packed).sequences() == [A, B, A, B]
    for cut in range(6, len(packed)):
        with pytest.raises(InputError, match="cut short"):
            read(packed[:cut])
    for tail in (*(packed[:cut] for cut in range(1, len(packed))), b"X" + packed[1:]):
        with pytest.raises(InputError, match=r"cut short|damaged"):
            read(packed + tail)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstd])
def test_batches_are_the_same_from_a_file_a_named_pipe_and_stdin(tmp_path, monkeypatch, pack):
    text = 30 * many_reads(500)
    packed = pack(text)
    (tmp_path / "file").write_bytes(text)
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[packed], daemon=True).start()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    file, pipe, stdin = (
        [batch.bases.data.tobytes() for batch in read_batches([source])]
        for source in (tmp_path / "file", tmp_path / "pipe", "-")
    )
    assert len(file) == 2
    assert file == pipe == stdin


@pytest.mark.parametrize("form", ["sam", "bam"])
def test_alignments_give_each_molecule_once_as_sequenced(read, to_bam, form):
    sam = SAM_HEADER + "".join(
        [
            sam_line("duplex", 4, "ACGG", "!#%'", "dx:i:1"),
            sam_line("parent", 4, "ACGG", "IIII", "qs:i:9", "dx:i:-1"),
            sam_line("reversed", 16, "AACN", "!#%'"),
            sam_line("secondary", 256, "AACG"),
            sam_line("supplementary", 2048, "AACG"),
            sam_line("unscored", 4, "TT"),
            sam_line("empty", 4, "*"),
        ]
    )
    tally = Tally()
    batch = read(sam if form == "sam" else to_bam(sam), tally)
    assert headers(batch) == ["duplex", "reversed", "unscored", "empty"]
    assert batch.sequences() == ["ACGG", "NGTT", "TT", ""]
    assert batch.qualities.tolist() == [0, 2, 4, 6, 6, 4, 2, 0, NO_QUALITY, NO_QUALITY]
    assert (tally.records, tally.skipped_secondary, tally.skipped_duplex_parents) == (4, 2, 1)


def test_duplex_parents_in_fastq_are_passed_over(read):
    tally = Tally()
    batch = read(FASTQ.replace("@a", "@a\tdx:i:-1\tqs:i:9").replace("@b", "@b dx:i:1"), tally)
    assert (batch.sequences(), tally.skipped_duplex_parents) == ([B], 1)


def test_bam_comes_through_stdin_whole_or_not_at_all(read, to_bam, monkeypatch):
    count = 3000
    bam = to_bam("@HD\tVN:1.6\n" + "".join(sam_line(f"r{i}", 4, 50 * A) for i in range(count)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(bam)))
    assert headers(Batch.concatenate(read_batches())) == [f"r{i}" for i in range(count)]
    blocks = list(bgzip_blocks(bam))
    for kept in (1, 2, len(blocks) - 1):
        with pytest.raises(InputError, match="cut short"):
            read(b"".join(blocks[:kept]))
    with pytest.raises(InputError, match=f"record {count}: .*cut short"):
        read(gzip.decompress(bam)[:-5])


def test_bgzip_cut_between_blocks_is_an_error(read, tmp_path):
    with pysam.BGZFile(str(tmp_path / "packed"), "wb") as file:
        file.write(FASTA.encode())
    block, end = bgzip_blocks((tmp_path / "packed").read_bytes())
    assert len(read(block + end + gzip.compress(FASTA.encode()))) == 4
    with pytest.raises(InputError, match="cut short"):
        read(block + end + block)


def bgzf_without_end(pieces):
    blocks = []
    for text in pieces:
        member = gzip.compress(text)
        size = (len(member) + 7).to_bytes(2, "little")
        blocks.append(bytes.fromhex("1f8b08040000000000ff060042430200") + size + member[10:])
    return b"".join(blocks)


def test_only_fastq_like_that_of_bcl2fastq_needs_no_end_block(read):
    record = f"@read-16-letters\n{'ACGT' * 29}A\n+\n{'I' * 117}\n".encode()
    full = record * 256
    assert len(full) == 0xFF00
    assert len(read(bgzf_without_end([full, record]))) == 257
    assert len(read(bgzf_without_end([full.replace(b"-16-letters", b" 1:N:0:ACGT")]))) == 256
    with pytest.raises(InputError, match="cut short"):
        read(bgzf_without_end([full, full]))
    with pytest.raises(InputError, match="middle of this record"):
        read(bgzf_without_end([full, record[:99]]))


@pytest.mark.parametrize("form", ["sam", "bam"])
def test_mates_are_brought_together(read, to_bam, form):
    rows = [("b", 0x81, A), ("a", 0x41, A), ("lost", 0x41, A), ("b", 0x41, B), ("a", 0x91, "AAC")]
    sam = SAM_HEADER + "".join(sam_line(*row) for row in rows)
    batch = read(sam if form == "sam" else to_bam(sam))
    assert headers(batch) == ["b mate=1", "b mate=2", "a mate=1", "a mate=2", "lost"]
    assert batch.sequences() == [B, A, A, "GTT", A]


def test_cram_is_read_whole_and_with_its_reference(read, tmp_path):
    sam, cram, reference = (tmp_path / name for name in ("a.sam", "a.cram", "ref.fa"))
    reference.write_text(f">ref\n{(A * 9)[:99]}\n")
    sam.write_text(SAM_HEADER + sam_line("a", 0, A, "5" * 12) + sam_line("b", 4, B, "5" * 12))
    pysam.view("-C", "-T", str(reference), "-o", str(cram), str(sam), catch_stdout=False)
    batch = read(cram.read_bytes())
    assert (batch.sequences(), set(batch.qualities)) == ([A, B], {20})
    with pytest.raises(InputError, match="cut short"):
        read(cram.read_bytes()[:-38])
    reference.unlink()
    with pytest.raises(InputError, match="reference"):
        read(cram.read_bytes())


def test_unaligned_cram_needs_no_reference(read, tmp_path):
    sam, cram = tmp_path / "a.sam", tmp_path / "a.cram"
    sam.write_text("@HD\tVN:1.6\n" + sam_line("a", 4, A))
    pysam.view("-C", "-o", str(cram), str(sam), catch_stdout=False)
    assert read(cram.read_bytes()).sequences() == [A]


@pytest.mark.parametrize(("scores", "expected"), [("!!", NO_QUALITY), ("!#", 2), ("II", 40)])
def test_one_very_low_quality_throughout_is_no_quality(read, scores, expected):
    assert read(f"@a\n{A}\n+\n{scores * 6}\n" * 100).qualities.max() == expected


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b">", b"name", "line 1: .*limit"),
        (b">a\n", b"ACGT" * 20 + b"\n", limits.TOO_MANY_BASES),
        (b"", b"ACGT", "line 1: .*limit"),
        (b"name,sequence\na,", b"ACGT", "line 2: .*limit"),
        (SAM_HEADER.encode(), b"ACGT", "line 3: .*limit"),
        (b"BAM\1" + bytes(8), b"\x7f", "record 1: .*limit"),
    ],
)
def test_endless_records_are_refused_in_bounded_memory(read, monkeypatch, start, filler, message):
    read(FASTA)
    chunks = itertools.chain([start + filler], itertools.repeat(filler * 4096))
    monkeypatch.setattr("mgctools.streams.content._stored", lambda source, tally: chunks)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            list(read_batches())
        assert tracemalloc.get_traced_memory()[1] < 8 * limits.MAX_RECORD_BYTES
    finally:
        tracemalloc.stop()


def test_a_long_read_is_within_the_limits(read):
    batch = read(f"@a\n{'ACGT' * 10**6}\n+\n{'IIII' * 10**6}\n{FASTQ}")
    assert batch.bases.lengths.tolist() == [4 * 10**6, 12, 12]


def test_a_run_folder_gives_its_sequence_files_in_order(tmp_path):
    for name, data in {
        "pass/b.fastq.gz": gzip.compress(b"@second\nAC\n+\nII\n"),
        "pass/a/unnamed": b">first\nAC\n",
        "pass/.hidden.fa": b">hidden\nAC\n",
        "notes.md": b"> a quotation\n\nand prose\n",
        "sample_sheet.csv": f"name,sequence\ntag,{A}\n".encode(),
        "signal.pod5": b"\x8bPOD\0",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    (tmp_path / "pass/loop").symlink_to(tmp_path)
    assert headers(Batch.concatenate(read_batches([tmp_path]))) == ["first", "second"]
    (tmp_path / "pass/cut.fq.gz").write_bytes(gzip.compress(FASTQ.encode())[:20])
    with pytest.raises(InputError, match=r"cut\.fq\.gz"):
        list(read_batches([tmp_path]))


def test_a_folder_of_plain_lines_is_read_and_one_without_sequences_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing yet\n")
    with pytest.raises(InputError, match="no sequence files"):
        list(read_batches([tmp_path]))
    (tmp_path / "reads.txt").write_text(NUMBERED["lines"])
    assert Batch.concatenate(read_batches([tmp_path])).sequences() == [A, B]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("mark", ",;\t")
def test_tables_keep_their_line_numbers(tmp_path, encoding, mark):
    path = tmp_path / "sheet"
    text = 'Run 7||\r\n||\r\nSample ID| Tag |\r\n"Zoë,\r\n2"|CAAG|\r\n007|TTGA'
    path.write_bytes(text.replace("|", mark).encode(encoding))
    rows = list(read_rows(path))
    assert rows == [
        (1, ["Run 7"]),
        (3, ["Sample ID", "Tag"]),
        (4, ["Zoë,\n2", "CAAG"]),
        (6, ["007", "TTGA"]),
    ]
    assert find_column(rows[1], ["name", "sample_id"]) == 0
    assert list(read_lines(path))[-1] == (6, f"007{mark}TTGA")


def test_fuzzing_finds_no_traceback():
    script = Path(__file__).parents[2] / "scripts" / "fuzz"
    done = subprocess.run([sys.executable, script, "--cases", "1500"], capture_output=True)
    assert b"1,500 cases, no traceback or hang" in done.stdout, done.stderr.decode()
