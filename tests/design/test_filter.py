import json
import random
import re

import numpy as np
import pytest
import RNA
from Bio.Data.IUPACData import ambiguous_dna_values
from pools import PRIMERS, candidates, fasta, parse_fasta, random_sequences, revcomp, words

from mgctools.core.errors import UsageError
from mgctools.design import measures
from mgctools.design.constraints import Constraints, GcRange
from mgctools.design.motifs import resolve_motifs
from mgctools.design.screening import filter_pool
from mgctools.streams.batch import Batch

pytestmark = pytest.mark.kernels

ANY = ("--gc", "0-100", "--max-homopolymer", 999, "--max-repeats", 999)


def gc(text):
    return (text.count("G") + text.count("C")) / max(len(text), 1)


def admissible(text):
    return 0.45 <= gc(text) <= 0.55 and not re.search(r"(.)\1{4}|(.{2,3})\2{3}", text)


def as_batch(records):
    return Batch.from_strings([text for _, text in records], [header for header, _ in records])


def test_measures_agree_with_their_definitions():
    rng = random.Random(0)
    texts = ["".join(rng.choices(rng.choice(["ACGT", "AC", "G"]), k=n % 60)) for n in range(600)]
    batch = Batch.from_strings(texts)
    assert measures.gc_content(batch).tolist() == [gc(text) for text in texts]
    windows = [[gc(text[i : i + 9]) for i in range(max(len(text) - 8, 1))] for text in texts]
    lowest, highest = measures.gc_range(batch, 9)
    assert (lowest.tolist(), highest.tolist()) == ([*map(min, windows)], [*map(max, windows)])
    for unit in (1, 2, 3):
        found = (re.findall(rf"(?=((.{{{unit}}})\2*))", text) for text in texts)
        expected = [max((len(run) // unit for run, _ in runs), default=0) for runs in found]
        assert measures.tandem_copies(batch, unit).tolist() == expected


def test_motifs_are_found_on_both_strands_at_any_length():
    texts = random_sequences(500, 90)
    motifs = ["GGTCTC", "GACNNNNNGTC", "RGATCYW", texts[0][3:85], revcomp(texts[1])]
    classes = ("".join(f"[{ambiguous_dna_values[c]}]" for c in motif) for motif in motifs)
    pattern = re.compile("|".join(classes))
    expected = [bool(pattern.search(f"{text} {revcomp(text)}")) for text in texts]
    assert measures.MotifFinder(motifs)(Batch.from_strings(texts)).tolist() == expected


@pytest.mark.parametrize(
    "text", ["45-55", "45%-55%", "0.45-0.55", "45:55", "45, 55", "45\u201355%"]
)
def test_gc_ranges_as_people_type_them(text):
    assert GcRange.parse(text) == (0.45, 0.55)


@pytest.mark.parametrize("text", ["50", "55-45", "0.45-55", "40-101", "low-high", "0.5"])
def test_what_is_no_gc_range(text):
    with pytest.raises(UsageError):
        GcRange.parse(text)


def test_the_first_admissible_of_each_packet_are_kept(mgctools, tmp_path):
    pool = candidates(packets=3, keep=20, each=100)
    done = mgctools("filter", "--report", tmp_path / "r", stdin=fasta(pool))
    good = [[item for item in pool[at : at + 100] if admissible(item[1])] for at in (0, 100, 200)]
    expected = fasta(item for packet in good for item in packet[:20])
    assert done.stdout.decode() == expected.replace("candidates=100", "candidates=20")
    report = json.loads((tmp_path / "r").read_text())
    assert [report[key] for key in ("admissible", "kept")] == [sum(map(len, good)), 60]
    assert report["rejected"]["gc"] == sum(not 0.45 <= gc(text) <= 0.55 for _, text in pool)
    assert mgctools("filter", stdin=done.stdout).stdout == done.stdout
    mgctools("addprimers", *PRIMERS, stdin=done.stdout)


@pytest.mark.parametrize("step", [1, 7, 100])
def test_batches_and_threads_do_not_change_the_choice(step):
    records = candidates(packets=3, keep=20, each=100)
    for pool in map(as_batch, (records, random.Random(0).sample(records, 290))):
        pieces = (pool.span(at, at + step) for at in range(0, len(pool), step))
        found = Batch.concatenate(filter_pool(pieces, Constraints(), threads=3))
        assert (
            found.sequences() == Batch.concatenate(filter_pool([pool], Constraints())).sequences()
        )


def test_packets_stream():
    pool = as_batch(candidates(packets=20))
    pieces = (pool.span(at, at + 100) for at in range(0, 2000, 100))
    next(filter_pool(pieces, Constraints()))
    assert len(list(pieces)) >= 16


def test_gc_in_a_window(mgctools):
    pool = fasta([("even", "ACGT" * 10), ("lopsided", "AT" * 10 + "GC" * 10)])
    assert parse_fasta(mgctools("filter", *ANY, "--gc-window", 20, stdin=pool).stdout) == [
        ("even", "ACGT" * 10)
    ]


@pytest.mark.parametrize(
    ("each", "rules", "advice"),
    [
        (100, (), "Add --candidates all to encode"),
        (200, ("--max-homopolymer", 3), "costs most is --max-homopolymer 3"),
        (200, ("--avoid", "N"), "--avoid N, which rejects 200, every one"),
    ],
)
def test_too_few_candidates_name_the_rule_and_the_remedy(mgctools, each, rules, advice):
    done = mgctools("filter", *rules, stdin=fasta(candidates(keep=100, each=each)), status=1)
    assert advice in done.stderr
    assert not done.stdout


def test_a_packet_too_large_to_filter(mgctools):
    pool = fasta(candidates(keep=60_000, each=65_536, length=20))
    message = mgctools("filter", stdin=pool, status=1).stderr
    passed = int(re.search(r"([\d,]+) of 65,536", message)[1].replace(",", ""))
    assert passed / 2 < int(re.search(r"Add --packet-size (\d+) ", message)[1]) < passed


def test_a_pool_that_cannot_pass_fails_instead_of_looping(mgctools):
    pool = [(header, "A" * 100) for header, _ in candidates()]
    assert "0 of 100" in mgctools("filter", stdin=fasta(pool), status=1).stderr


def test_records_without_header_words(mgctools):
    pool = [(f"s{i} mine=1", text) for i, text in enumerate(random_sequences(20_000, 100))]
    good = [record for record in pool if admissible(record[1])]
    done = mgctools("filter", stdin=fasta(pool))
    assert parse_fasta(done.stdout) == good
    assert "redundancy was not checked" in done.stderr
    assert parse_fasta(mgctools("filter", "--keep", 5, stdin=fasta(pool)).stdout) == good[:5]
    assert not mgctools("filter", "--keep", len(good) + 1, stdin=fasta(pool), status=1).stdout
    mgctools("filter", "--rank-dg", stdin=fasta(pool[:9]), status=2)
    mgctools("filter", "--keep", 9, stdin=fasta(candidates(keep=10)), status=2)
    mgctools("filter", stdin=fasta(candidates() + pool[:1]), status=1)


@pytest.mark.parametrize(
    ("value", "motifs"),
    [
        ("EcoRI", ["GAATTC"]),
        ("bsai-HFv2, ggn ncc", ["GGTCTC", "GGNNCC"]),
        ("G^AATTC,GGTCTC(1/5),5'-ccwgg-3'", ["GAATTC", "GGTCTC", "CCWGG"]),
        ("HpyUM037X", ["TNGGNAG", "GTGGNAG"]),
    ],
)
def test_motifs_and_enzymes(value, motifs):
    assert resolve_motifs(value) == motifs


@pytest.mark.parametrize(
    "value", ["EcoR1", "BamH", "data/bad", "motifs.txt", "GATC CCGG", "", "ACGT,"]
)
def test_a_slip_is_not_taken_for_a_motif(value):
    with pytest.raises(UsageError):
        resolve_motifs(value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "# \u00e0 \u00e9viter, tous\r\nEcoRI  # cloning\r\n\r\n ggn ncc ",
        "Sites;;\n;;\nName;Motif;Note\nfirst;GAATTC;x\nsecond;GGNNCC;\n",
        ">first, of two\nGAA\nTTC\n>second\nggnncc\n",
        "GAATTC,GGNNCC\n",
    ],
)
def test_motif_files(tmp_path, text, encoding):
    (tmp_path / "motifs").write_bytes(text.encode(encoding))
    assert resolve_motifs(str(tmp_path / "motifs")) == ["GAATTC", "GGNNCC"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("ACGT\n\nAXGT\n", "line 3"), ("name,motif\n", "no motif"), ("name,motif\nx,\n", "missing")],
)
def test_a_bad_motif_file(mgctools, tmp_path, text, cause):
    (path := tmp_path / "motifs").write_text(text)
    assert cause in mgctools("filter", "--avoid", path, stdin=">a\nAC\n", status=1).stderr


@pytest.mark.parametrize(("folded", "celsius", "threads"), [(4, 55, 1), ("all", 37, 2)])
def test_ranking_keeps_the_least_folded(mgctools, folded, celsius, threads):
    pool = candidates(keep=5, each=80, length=60)
    options = ("--rank-dg", "--fold-engine", "viennarna", "-j", threads)
    if folded == "all":
        options += ("--fold-candidates", "all", "--temperature", celsius)
    kept = parse_fasta(mgctools("filter", *options, stdin=fasta(pool)).stdout)
    RNA.params_load_DNA_Mathews2004()
    model = RNA.md(temperature=celsius, noGU=1)
    texts = [text for _, text in pool if admissible(text)][: None if folded == "all" else 20]
    energies = [RNA.fold_compound(text, model).mfe()[1] for text in texts]
    best = sorted(np.argsort(np.abs(energies), kind="stable")[:5])
    assert [text for _, text in kept] == [texts[i] for i in best]
    for (header, _), i in zip(kept, best, strict=True):
        assert float(words(header)["dg"]) == pytest.approx(energies[i], abs=0.005)
        assert words(header)["dg_engine"] == f"ViennaRNA-{RNA.__version__}"


@pytest.fixture
def nupack(tmp_path, monkeypatch):
    """A stand-in with NUPACK's documented calls; `energy` is an expression in `strand`."""

    def install(energy, version="4.0", material="dna"):
        (tmp_path / "nupack.py").write_text(
            "import os, types\n"
            "print('a banner')\n"
            f"__version__ = {version!r}\n"
            "config = types.SimpleNamespace(threads=0)\n"
            f"def Model(*, material, celsius): assert (material, celsius) == ({material!r}, 55)\n"
            "def mfe(*, strands, model):\n"
            f"    return [types.SimpleNamespace(energy={energy}) for strand in strands]\n"
        )
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    return install


def test_nupack_is_preferred(mgctools, nupack):
    nupack("-strand.count('A')")
    done = mgctools("filter", *ANY, "--rank-dg", "--keep", 1, stdin=">x\nAAA\n>y\nACC\n>z\nAAC\n")
    assert done.stdout == (
        b">y dg=-1.00 dg_celsius=55 dg_engine=NUPACK-4.0 dg_parameters=dna04.1\nACC\n"
    )


def test_a_nupack_worker_has_one_thread_and_names_its_parameters(mgctools, nupack):
    nupack("-config.threads", "4.0.2.0", "dna04.2")
    done = mgctools("filter", *ANY, "--rank-dg", "--keep", 1, stdin=">x\nAAA\n")
    assert b"dg=-1.00 " in done.stdout and b"dg_parameters=dna04.2" in done.stdout


def test_an_engine_that_dies_is_an_error(mgctools, nupack):
    nupack("os._exit(9)")
    done = mgctools("filter", "--rank-dg", "-j", 2, stdin=fasta(candidates(keep=30)), status=1)
    assert "status 9" in done.stderr
    assert not done.stdout


def test_a_real_pipe_with_a_motif_file_by_process_substitution(shell):
    pool = candidates(packets=2, keep=10, each=100)
    script = f"mgctools addprimers {' '.join(PRIMERS)} | mgctools filter --avoid <(echo GATC)"
    oligos = parse_fasta(shell(script, stdin=fasta(pool).encode()).stdout)
    assert len(oligos) == 20
    assert all(admissible(text) and "GATC" not in text for _, text in oligos)


@pytest.mark.parametrize(
    "flag", ["--temperature=37", "--fold-candidates=all", "--fold-engine=nupack"]
)
def test_folding_options_warn_without_rank_dg(mgctools, flag):
    assert "no effect without --rank-dg" in mgctools("filter", flag, stdin="ACGTTGCA").stderr
    assert mgctools("filter", "-q", stdin="ACGTTGCA").stderr == ""
