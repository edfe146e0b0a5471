"""What every subcommand does alike, shown on one that only copies records."""

import fcntl
import gzip
import json
import os
import signal
import subprocess
import sys
import time

import pytest
import typer

from mgctools import __version__
from mgctools.cli import main
from mgctools.cli.options import parse_rate, parse_size
from mgctools.cli.run import Run

COPY = """
import itertools, sys
from mgctools.cli import main
from mgctools.cli.options import Inputs, Output, Quiet, Report
from mgctools.cli.run import Run
from mgctools.core.errors import NotRecoverableError

def copy(inputs: Inputs = None, output: Output = None, report: Report = None, quiet: Quiet = False,
         batches: int | None = None, give_up: bool = False):
    with Run("copy", inputs, output, None, report, quiet) as run:
        if give_up:
            run.results.update(needed=9, share=float("nan"))
            raise NotRecoverableError("too few reads")
        run.results["copied"] = run.write(itertools.islice(run.read(), batches))
        run.say("done")

if __name__ == "__main__":
    sys.modules["mgctools.cli.copy"] = sys.modules[__name__]
    main.COMMANDS["Test"] = ["copy"]
    main.main()
"""
READS = b">a\nACGT\n>b\nTT\n"
MANY = 400_000 * READS


@pytest.fixture(autouse=True)
def copy_command(tmp_path, monkeypatch):
    module = type(sys)("mgctools.cli.copy")
    exec(COPY, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(main.COMMANDS, "Test", ["copy"])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tool.py").write_text(COPY)
    (tmp_path / "in.fa").write_bytes(READS)


def new_files():
    return set(os.listdir()) - {"tool.py", "in.fa"}


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz", ".zst"])
def test_output_is_compressed_by_suffix_and_reproducible(mgctools, tmp_path, suffix):
    for name in "ab":
        mgctools("copy", "-o", name + suffix, stdin=READS)
    written = (tmp_path / f"a{suffix}").read_bytes()
    assert written == (tmp_path / f"b{suffix}").read_bytes()
    assert (written == READS) == (not suffix)
    assert mgctools("copy", "-", stdin=written).stdout == READS


def test_summary_and_report(mgctools, tmp_path):
    assert "mgctools copy: done\n" in mgctools("copy", "in.fa").stderr
    assert mgctools("copy", "in.fa", "-q", "--report", "r.json").stderr == ""
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["schema_version"], report["exit_status"], report["copied"]) == (1, 0, 2)
    assert report["input"]["records"] == 2


def test_a_failure_with_results_is_reported(mgctools, tmp_path):
    outcome = mgctools("copy", "--give-up", "-q", "--report", "r.json", "-o", "out", status=3)
    assert outcome.stderr == "mgctools copy: error: too few reads\n"
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["exit_status"], report["needed"], report["share"]) == (3, 9, None)
    assert new_files() == {"r.json"}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("in.fa missing.fa", 1, "missing.fa: No such file"),
        ("in.fa -o nowhere/out.fa", 1, "folder does not exist"),
        ("in.fa -o .", 1, "Is a directory"),
        ("in.fa -o ./in.fa", 2, "also an input"),
        ("in.fa -o link", 2, "also an input"),
        ("in.fa -o twin", 2, "also an input"),
        (". -o in.fa", 2, "also an input"),
        ("in.fa --report in.fa", 2, "also an input"),
        ("in.fa -o out --report out", 2, "two outputs"),
        ("--nonsense", 2, "No such option"),
    ],
)
def test_mistakes_are_named_and_harm_nothing(mgctools, tmp_path, arguments, status, message):
    os.symlink("in.fa", "link")
    os.link("in.fa", "twin")
    outcome = mgctools("copy", *arguments.split(), status=status)
    assert message in outcome.stderr
    assert (outcome.stdout, new_files()) == (b"", {"link", "twin"})
    assert (tmp_path / "in.fa").read_bytes() == READS


def test_redirections_do_not_hide_that_an_output_is_an_input(shell, tmp_path):
    shell("python tool.py copy -o in.fa < in.fa", status=2)
    shell("python tool.py copy in.fa >> in.fa", status=2)
    assert (tmp_path / "in.fa").read_bytes() == READS


def test_a_failed_stage_leaves_the_old_file(mgctools, tmp_path):
    (tmp_path / "out").write_text("old")
    mgctools("copy", "-o", "out", stdin=gzip.compress(MANY)[:-9], status=1)
    assert (new_files(), (tmp_path / "out").read_text()) == ({"out"}, "old")


def test_a_full_disk_leaves_the_old_file(shell, tmp_path):
    (tmp_path / "out").write_text("old")
    outcome = shell("ulimit -f 1000; python tool.py copy -q -o out", stdin=MANY, status=1)
    assert outcome.stderr == "mgctools copy: error: out: File too large\n"
    assert (new_files(), (tmp_path / "out").read_text()) == ({"out"}, "old")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_one_plain_error(shell):
    outcome = shell("python tool.py copy -q in.fa > /dev/full", status=1)
    assert outcome.stderr == "mgctools copy: error: No space left on device\n"


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_process_leaves_the_old_file(tmp_path, stop):
    (tmp_path / "out").write_text("old")
    command = [sys.executable, "tool.py", "copy", "-q", "-o", "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(MANY)
        while not any(draft.stat().st_size for draft in tmp_path.glob(".out.*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(stop)
        assert process.communicate()[1] == b""
    assert process.returncode != 0
    assert (tmp_path / "out").read_text() == "old"
    assert stop == signal.SIGKILL or new_files() == {"out"}


def test_a_link_is_written_through_and_permissions_stay(mgctools, tmp_path):
    (tmp_path / "real").touch(0o600)
    os.symlink("real", "link")
    mgctools("copy", "in.fa", "-o", "link")
    assert (tmp_path / "real").read_bytes() == READS
    assert os.stat("real").st_mode & 0o777 == 0o600


def test_pipes_and_devices_as_files(shell):
    script = """
        mkfifo pipe
        cat pipe > through & python tool.py copy <(gzip < in.fa) -o pipe --report /dev/null; wait
        cat through | python tool.py copy /dev/stdin -o /dev/stdout >> through
        test -p pipe -a -c /dev/null; cat through
    """
    assert shell(script).stdout == 2 * READS


def test_a_closed_pipe_ends_quietly(shell, tmp_path):
    (tmp_path / "many.fa").write_bytes(MANY)
    assert shell("python tool.py copy -q many.fa | head -n 1") == (0, b">a\n", "")


@pytest.mark.parametrize(
    "ending",
    [
        "--report -",
        "--report /dev/stdout",
        "-o /dev/fd/1 --report -",
        "--report /dev/stderr 2>&1 | cat >&2",
        "--report out > out",
        "-o out --report - >> out",
        "-o pipe --report ./pipe",
    ],
)
def test_two_outputs_in_one_place_are_refused(shell, ending):
    outcome = shell(f"mkfifo pipe; timeout 60 python tool.py copy in.fa {ending}", status=2)
    assert "two outputs" in outcome.stderr
    assert outcome.stdout == b""


def test_the_report_may_have_a_free_standard_output(mgctools, shell, tmp_path):
    (tmp_path / "pool.fa").write_bytes(mgctools("encode", "in.fa").stdout)
    flanks = [
        "--forward",
        "AGCGTGCGTTACTTAGATAC",
        "--reverse",
        "CATACTACGCAATACGGTGA",
        "--tag=CAAG",
    ]
    mgctools("addprimers", "pool.fa", *flanks, "-o", "oligos.fa")
    for command in (
        ["copy", "in.fa", "-o", "out"],
        ["decode", "pool.fa", "--check", "in.fa"],
        ["demux", "oligos.fa", *flanks, "-o", "{sample}.fa"],
    ):
        assert json.loads(mgctools(*command, "--report", "-").stdout)["command"] == command[0]
    shell("python tool.py copy in.fa -o /dev/null --report /dev/null")


@pytest.mark.parametrize(
    "outputs",
    ["-o pipe --r2 other", "-o other --r2 pipe", "--r2 pipe", "-o pipe.bam", "-o pipe.gz"],
)
def test_any_other_closed_pipe_is_an_error_that_names_it(shell, tmp_path, outputs):
    [pipe] = [word for word in outputs.split() if word.startswith("pipe")]
    script = f"""
        mkfifo {pipe}; head -c 1 {pipe} & echo {"ACGT" * 30} > pool
        mgctools simulate -q -j 1 --error-rate 10% --depth 20000 pool {outputs}
    """
    assert shell(script, status=1).stderr == f"mgctools simulate: error: {pipe}: Broken pipe\n"
    assert new_files() == {pipe, "pool"}


def test_a_closed_standard_output_loses_no_other_output(shell, tmp_path):
    command = "mgctools simulate -j 1 --depth 20000 --r2 R2.fq --report r.json"
    shell(f"echo {'ACGT' * 30} | {command} | head -c 1")
    assert (tmp_path / "R2.fq").read_text().count("\n") == 4 * 20_000
    assert json.loads((tmp_path / "r.json").read_text())["reads"] == 40_000


def test_a_closed_standard_output_loses_no_warning_or_status(mgctools, shell, tmp_path):
    pool = mgctools("encode", "--packet-size", 2000, stdin=bytes(150_000)).stdout.splitlines(True)
    (tmp_path / "most.fa").write_bytes(b"".join(pool[:-3000]))
    outcome = shell("mgctools decode -q -j 1 --partial most.fa | head -c 1", status=3)
    assert "warning: the output is incomplete" in outcome.stderr
    (tmp_path / "pool.fa").write_bytes(b"".join(pool))
    primers = f"--forward {pool[1][30:50].decode()} --reverse CATACTACGCAATACGGTGA"
    assert "occurs inside" in shell(f"mgctools addprimers {primers} pool.fa | head -c 1").stderr


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_a_closed_standard_output_stops_work_that_nobody_wants(shell, output):
    script = f"(yes ACGT || true) | timeout 120 python tool.py copy -o {output} | head -n 1"
    assert shell(script).stdout == b">1\n"


def test_no_standard_output_at_all_is_an_error(shell):
    assert "standard output: Bad" in shell("python tool.py copy in.fa >&-", status=1).stderr


def test_a_closed_standard_error_harms_nothing(shell):
    script = "python tool.py copy in.fa 2>&-; python tool.py copy in.fa -o out 2>&1 | true; cat out"
    assert shell(script).stdout == 2 * READS


def test_a_folder_may_hold_more_files_than_can_be_open(shell, tmp_path):
    (tmp_path / "run").mkdir()
    for i in range(300):
        (tmp_path / f"run/{i}{'.fa.gz' * (i % 2)}").write_bytes(gzip.compress(READS))
    (tmp_path / "run/long").write_bytes(gzip.compress(MANY, 1))
    for i in range(60):
        (tmp_path / f"run/summary{i}").write_bytes(gzip.compress(b"other text\n" * 10**5, 1))
    assert shell("ulimit -n 40; python tool.py copy run").stdout == 300 * READS + MANY


def test_finishing_early_drains_the_input(shell, tmp_path):
    (tmp_path / "many.fa").write_bytes(MANY)
    assert len(shell("cat many.fa | python tool.py copy --batches 1").stdout) < len(MANY)


@pytest.mark.parametrize(
    "script",
    [
        "cat many.fa > a & COPY a",
        "exec 3< <(cat many.fa); COPY /dev/fd/3; exec 3<&-",
        "{ cat many.fa > a; cat many.fa > b; } & COPY a b",
        "{ cat in.fa > a; cat many.fa > b; } & COPY a b many.fa --batches 2",
        "{ cat many.fa > a; cat many.fa | tee b > c; } & COPY a b c",
    ],
)
def test_finishing_early_drains_named_pipes_opened_or_not(shell, tmp_path, script):
    (tmp_path / "many.fa").write_bytes(MANY)
    script = script.replace("COPY", "timeout 120 python tool.py copy --batches 1")
    assert 0 < len(shell(f"mkfifo a b c; {script}; wait $!").stdout) < len(MANY)


@pytest.mark.parametrize(
    ("suffix", "magic"),
    [(".gz", b"\x1f\x8b"), (".bz2", b"BZh"), (".xz", b"\xfd7zXZ"), (".zst", b"\x28\xb5\x2f\xfd")],
)
def test_empty_output_is_a_valid_archive(mgctools, tmp_path, suffix, magic):
    mgctools("copy", "in.fa", "--batches", "0", "-o", f"out{suffix}")
    assert (tmp_path / f"out{suffix}").read_bytes().startswith(magic)
    assert mgctools("copy", f"out{suffix}").stdout == b""


def test_a_terminal_is_no_input_but_shows_progress():
    screen, terminal = os.openpty()
    command = [sys.executable, "tool.py", "copy", "-o", "out"]
    refused = subprocess.run(command, stdin=terminal, capture_output=True, timeout=300)
    assert refused.returncode == 2
    assert b"no input" in refused.stderr
    subprocess.run([*command, "in.fa"], stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.set_blocking(screen, False)
    assert b"copy: reading" in os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)


def test_one_bar_at_a_time_and_a_message_erases_it():
    screen, terminal = os.openpty()
    command = [sys.executable, "tool.py", "copy", "-o", "out", "in.fa"]
    fcntl.lockf(terminal, fcntl.LOCK_EX)
    for arguments in command, [*command, "missing.fa"]:
        subprocess.run(arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.set_blocking(screen, False)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"copy: reading" not in shown
    assert b"\r\x1b[2Kmgctools copy: error" in shown


@pytest.mark.parametrize(("content", "status"), [(b"\x1b[2J\xff", 2), ("caf\xe9\n".encode(), 0)])
def test_decode_shows_only_text_on_a_terminal(mgctools, monkeypatch, content, status):
    pool = mgctools("encode", stdin=content).stdout
    monkeypatch.setattr(Run, "writes_to_screen", True)
    assert mgctools("decode", stdin=pool, status=status).stdout == (b"" if status else content)


def test_version_completion_and_a_light_help(shell):
    assert shell("mgctools --version").stdout.decode() == f"mgctools {__version__}\n"
    ask = "_MGCTOOLS_COMPLETE=complete_bash COMP_WORDS='mgctools --vers' COMP_CWORD=1 mgctools"
    assert shell(ask).stdout == b"--version\n"
    for command in "", "decode":
        imported = shell(f"python -X importtime -m mgctools {command} --help").stderr.split()
        assert "typer" in imported
        assert not {"numpy", "numba", "pydantic", "rich"} & set(imported)


def test_help_is_grouped_and_its_examples_can_be_pasted(mgctools):
    assert b"\nRead:\n  demux " in mgctools("--help").stdout
    text = mgctools("simulate", "-h").stdout.decode()
    assert text.startswith("Usage: mgctools simulate ")
    assert "\nSequencing run:\n  --depth X " in text
    assert " --depth 5 --error-rate 5% --bias 0.5 --seed 1 pool.fa > reads.fastq\n" in text


def test_help_gives_defaults_but_no_bounds_in_symbols(mgctools):
    texts = [mgctools(name, "-h").stdout.decode() for name in ("simulate", "demux", "bin")]
    text = " ".join("".join(texts).split())
    assert "[default: 10]" in text and "[required]" in text
    assert ">=" not in text and "<=" not in text


def test_rates_and_sizes_as_typed():
    assert {parse_rate(text) for text in ("0.07", "7%", " 7 % ", "7e-2", 0.07)} == {0.07}
    sizes = [parse_size(text) for text in ("15000", "15KB", "1.5 mb", "2KiB", "3b")]
    assert sizes == [15_000, 15_000, 1_500_000, 2048, 3]
    for text in ("5", "-1%", "nan", "sNaN", "", "five"):
        with pytest.raises(typer.BadParameter):
            parse_rate(text)
    for text in ("-1", "KB", "1,5MB"):
        with pytest.raises(typer.BadParameter):
            parse_size(text)
