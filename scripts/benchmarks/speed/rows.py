"""What is measured, and against which target."""

import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from speed.harness import MB, Bench, Line, NotMeasuredError, Timing, line
from speed.scale import hundred, memory, nextflow

Lines = Iterator[Line]

FORWARD, REVERSE_SITE = "AGCGTGCGTTACTTAGATAC", "CATACTACGCAATACGGTGA"
PRIMERS = f"--forward {FORWARD} --reverse-site {REVERSE_SITE}"
CD_HIT = "cd-hit-est -c 0.8 -n 5 -T 1 -M 0 -i shuffled.fa -o cdhit"
CUTADAPT = f"cutadapt -j 1 -e 0.15 --revcomp -g {FORWARD}...{REVERSE_SITE} --trimmed-only"
SMALL = 15_000
"""The bytes of the paper's file."""
MILLION_READS = 1_077_000
"""The bytes whose `design-b` pool has about 100,000 oligos, which are read at depth 10."""
FLAT = 1.25
"""Memory counts as flat if ten times the input takes at most this many times as much."""
_DISK_PER_BYTE = 110
"""FASTQ of `low-large` at depth 2.25, the file and its copy, with a margin."""
_EMPTY_CACHES = (
    "export TMPDIR=$(mktemp -d $PWD/XXXXXX); "
    "export NUMBA_CACHE_DIR=$TMPDIR XDG_CACHE_HOME=$TMPDIR; "
)


def _times(ratio: float, what: str = "") -> str:
    return f"{ratio:.3g} times {what}".strip()


def _exact(bench: Bench, references: str, strands: str) -> int:
    return int(bench.run(bench.peer("exact", references, strands)).stderr.split()[-1])


def _flat(work: str, small: Timing, large: Timing) -> Line:
    growth = large.peak_bytes / small.peak_bytes
    return line(
        work, large, f"a tenth of it: {small}", _times(growth, "the memory"), "flat", growth <= FLAT
    )


def _decode_beside_cd_hit(bench: Bench, preset: str, depth: float, most: float) -> Lines:
    bench.require("cd-hit-est", "kalign")
    file = bench.file(SMALL)
    reads = bench.reads(bench.pool(file, preset), depth)
    ours = bench.decode(reads, file, "-j 1")
    bench.run(f"{bench.peer('shuffle', reads)} > shuffled.fa")
    cd_hit = bench.time(CD_HIT)
    kalign = bench.time(bench.peer("kalign", "shuffled.fa", "cdhit.clstr"))
    ratio = ours.seconds / cd_hit.seconds
    yield line(
        f"`decode -j 1`, {bench.size(file):,} bytes, `{preset}`, 5% errors, depth {depth}",
        ours,
        f"CD-HIT: {cd_hit}; then Kalign: {kalign.time}",
        f"{ratio:.2f} of CD-HIT's time",
        f"{most}",
        ratio <= most,
    )


def decode_low(bench: Bench) -> Lines:
    """`decode` on plain reads of `low`, beside CD-HIT and Kalign."""
    return _decode_beside_cd_hit(bench, "low", 2, 0.25)


def decode_medium(bench: Bench) -> Lines:
    """The same for `medium`."""
    return _decode_beside_cd_hit(bench, "medium", 5, 0.5)


def filtered(bench: Bench) -> Lines:
    """`decode` of a filtered pool, beside an unfiltered one."""
    file = bench.file(SMALL)
    plain, ours = (
        bench.decode(bench.reads(bench.pool(file, "medium", screened), 5), file, "-j 1")
        for screened in (False, True)
    )
    ratio = ours.seconds / plain.seconds
    work = "`decode -j 1`, `medium` filtered, 5% errors, depth 5"
    yield line(work, ours, f"unfiltered: {plain}", _times(ratio, "the time"), "1.5", ratio <= 1.5)


def cluster(bench: Bench) -> Lines:
    """`cluster` on real Nanopore reads, beside CD-HIT."""
    bench.require("cd-hit-est")
    data = Path(os.environ.get("MGCTOOLS_TEST_DATA", ""), "nanopore-clusters").resolve()
    if not data.is_dir():
        raise NotMeasuredError("MGCTOOLS_TEST_DATA must name the folder of public data sets")
    share, references = str(min(bench.scale, 1)), str(data / "references.fa")
    bench.run(f"{bench.peer('shuffle', str(data / 'reads.fa.gz'), share)} > shuffled.fa")
    ours, peer = bench.time("mgctools cluster -j 1 shuffled.fa -o clusters.fa"), bench.time(CD_HIT)
    bench.run("mgctools consensus clusters.fa -o ours.fq")
    bench.run(f"{bench.peer('abpoa', 'shuffled.fa', 'cdhit.clstr')} > theirs.fa")
    right, rival = (_exact(bench, references, name) for name in ("ours.fq", "theirs.fa"))
    speed = peer.seconds / ours.seconds
    yield line(
        f"`cluster -j 1`, {bench.records('shuffled.fa', 2):,} real Nanopore reads",
        ours,
        f"CD-HIT: {peer}; with abPOA {rival:,} exact strands",
        f"{_times(speed, 'the speed')}; with `consensus` {right:,} exact",
        "20, and more exact",
        speed >= 20 and right > rival,
    )


def _million_clustered(bench: Bench) -> tuple[str, str, str]:
    """A pool, its reads, and the same in clusters."""
    pool = bench.pool(bench.file(MILLION_READS), "design-b")
    reads = bench.reads(pool, 10, "--profile nanopore --plain")
    bench.once(f"mgctools cluster {reads} -o million-clustered.fq")
    return pool, reads, "million-clustered.fq"


def consensus(bench: Bench) -> Lines:
    """`consensus` on a million reads, beside abPOA."""
    pool, _, reads = _million_clustered(bench)
    ours = bench.time(f"mgctools consensus -j 1 {reads} -o ours.fq")
    peer = bench.time(f"{bench.peer('abpoa', reads)} > theirs.fa")
    oligos, speed = bench.records(pool, 2), peer.seconds / ours.seconds
    right, rival = (_exact(bench, pool, name) / oligos for name in ("ours.fq", "theirs.fa"))
    yield line(
        f"`consensus -j 1`, {bench.records(reads):,} simulated Nanopore reads",
        ours,
        f"abPOA: {peer}; {rival:.1%} exact",
        f"{_times(speed, 'the speed')}; {right:.1%} exact",
        "faster, and more exact",
        speed > 1 and right > rival,
    )


def _flanked(bench: Bench, size: int = MILLION_READS) -> str:
    pool = bench.pool(bench.file(size), "design-b")
    bench.once(f"mgctools addprimers {PRIMERS} --pad-to 130 {pool} -o flanked-{pool}")
    return f"flanked-{pool}"


def _demux_beside(bench: Bench, what: str, inputs: str, peers: str, command: str) -> Line:
    ours = bench.time(f"mgctools demux -j 1 {PRIMERS} {inputs} -o ours.fq")
    peer = bench.time(command)
    speed = peer.seconds / ours.seconds
    return line(
        f"`demux -j 1`, {bench.records(inputs.split()[0]):,} simulated {what}",
        ours,
        f"{peers}: {peer}; {bench.records('theirs.fq'):,} kept",
        f"{_times(speed, 'the speed')}; {bench.records('ours.fq'):,} kept",
        "2",
        speed >= 2,
    )


def demux(bench: Bench) -> Lines:
    """`demux` on a million reads, beside cutadapt."""
    bench.require("cutadapt")
    reads = bench.reads(_flanked(bench), 10, "--profile nanopore")
    yield _demux_beside(
        bench, "Nanopore reads", reads, "cutadapt", f"{CUTADAPT} {reads} -o theirs.fq"
    )


def demux_pairs(bench: Bench) -> Lines:
    """`demux` on a million pairs, beside FLASH and cutadapt."""
    bench.require("flash", "cutadapt")
    # FLASH merges few pairs whose reads are longer than the insert.
    channel = "--profile illumina --read-length 150 --depth 10 --seed 1"
    bench.run(f"mgctools simulate {channel} {_flanked(bench)} -o R1.fq --r2 R2.fq")
    peers = f"flash -t 1 -M 150 R1.fq R2.fq; {CUTADAPT} out.extendedFrags.fastq -o theirs.fq"
    yield _demux_beside(bench, "2x150 pairs", "R1.fq --r2 R2.fq", "FLASH and cutadapt", peers)


def encode(bench: Bench) -> Lines:
    """`encode` of 100 MB: its speed, and its memory from a file and from a pipe."""
    files = bench.file(10 * MB), bench.file(100 * MB)
    for source, command in ("file", "mgctools encode {}"), ("pipe", "cat {} | mgctools encode"):
        small, large = (bench.time(command.format(file)) for file in files)
        speed = bench.size(files[1]) / MB / large.seconds
        flat = _flat(f"`encode`, {bench.size(files[1]):,} bytes from a {source}", small, large)
        yield flat._replace(
            result=f"{speed:.1f} MB/s; {flat.result}",
            target="5 MB/s; flat",
            met=flat.met and speed >= 5,
        )


def _decode_large(bench: Bench, size: int) -> tuple[str, Timing]:
    if shutil.disk_usage(bench.folder).free < (needed := size * bench.scale * _DISK_PER_BYTE):
        raise NotMeasuredError(f"its reads need {needed / 1e9:.0f} GB in --results")
    file = bench.file(size)
    bench.run(
        f"mgctools encode --preset low-large {file}"
        " | mgctools simulate --depth 2.25 --error-rate 5% --bias 0.5 --seed 1 -o large.fq"
    )
    try:
        work = f"`decode`, {bench.size(file):,} bytes, `low-large`, 5% errors, bias 0.5, depth 2.25"
        return work, bench.decode("large.fq", file)
    finally:
        (bench.folder / "large.fq").unlink()


def large(bench: Bench) -> Lines:
    """10 MB from reads to file, beside 1 MB."""
    (_, small), (work, ours) = _decode_large(bench, MB), _decode_large(bench, 10 * MB)
    growth = ours.seconds / small.seconds
    met = ours.seconds <= 120 and ours.peak_bytes <= 1500 * MB and growth <= 12
    result = _times(growth, "the time")
    yield line(work, ours, f"a tenth of it: {small}", result, "120 s, 1.5 GB, 12 times", met)


def _nanopore(bench: Bench, preset: str, size: int, depth: float) -> tuple[str, str]:
    """The names of the reads and of their file. They replace the last reads of that size."""
    file, reads = bench.file(size), f"nanopore-{size}.fq"
    channel = f"--profile nanopore --plain --depth {depth} --seed 1"
    bench.run(f"mgctools simulate {channel} {bench.pool(file, preset)} -o {reads}")
    return reads, file


def _growth(what: str, small: Timing, large: Timing) -> Line:
    growth, beside = large.seconds / small.seconds, f"a tenth of it: {small}"
    return line(what, large, beside, _times(growth, "the time"), "12 times", growth <= 12)


def default(bench: Bench) -> Lines:
    """10 MB of the default preset with Nanopore errors, beside 1 MB and beside the chain."""
    small = bench.decode(*_nanopore(bench, "medium", MB, 8))
    reads, file = _nanopore(bench, "medium", 10 * MB, 8)
    ours = bench.decode(reads, file)
    work = f"`decode`, {bench.size(file):,} bytes, `medium`, depth 8"
    yield _growth(work, small, ours)
    # The target was set against the chain of version 0.1.0.
    peer = os.environ.get("MGCTOOLS_BASELINE", "mgctools")
    chain = bench.time(f"{peer} cluster {reads} | {peer} consensus | {peer} decode | cmp - {file}")
    ratio, version = ours.seconds / chain.seconds, bench.run(f"{peer} --version >&2").stderr.strip()
    beside = f"`cluster | consensus | decode`, {version}: {chain}"
    yield line(work, ours, beside, _times(ratio, "the time"), "0.7", ratio <= 0.7)


def growth(bench: Bench) -> Lines:
    """10 MB beside 1 MB with Nanopore errors, for other presets and for a decoding that fails."""
    for preset, depth in ("design-a", 8), ("design-b", 8), ("high", 14):
        runs = (_nanopore(bench, preset, size, depth) for size in (MB, 10 * MB))
        small, large = (bench.decode(reads, file) for reads, file in runs)
        yield _growth(f"`decode`, 10 MB, `{preset}`, depth {depth}", small, large)
    runs = (_nanopore(bench, "medium", size, 2) for size in (MB, 10 * MB))
    refused = "mgctools decode {} && exit 1 || test $? = 3"
    small, large = (bench.time(refused.format(reads)) for reads, _ in runs)
    yield _growth("`decode`, 10 MB, `medium`, depth 2, which fails", small, large)


def watch(bench: Bench) -> Lines:
    """`decode --watch` of 1 MB, while files of 20,000 raw Nanopore reads arrive."""
    file = bench.file(MB)
    bench.once(
        f"mkdir waiting; mgctools encode {file} | mgctools addprimers {PRIMERS}"
        " | mgctools simulate --profile nanopore --depth 6"
        " | split -d -l 80000 --filter 'gzip -1 > waiting/$FILE.fastq.gz'"
    )
    parts = sorted(f"waiting/{path.name}" for path in (bench.folder / "waiting").iterdir())
    enough = len(parts)
    for pause in 1, 4:
        ours = bench.run(
            f"rm -rf run; mkdir run; (for f in waiting/*; do ln $f run; sleep {pause}; done) & "
            f"mgctools decode --watch run --report watch.json | cmp - {file}; kill $! || true"
        )
        used = len(json.loads((bench.folder / "watch.json").read_text())["input_files"])
        enough = min(used, enough)
        with suppress(NotMeasuredError):
            while pause == 1 and bench.run(f"mgctools decode {' '.join(parts[: enough - 1])}"):
                enough -= 1
        lag = ours.seconds - pause * (used - 1)
        result = f"read {used} files, and ended {lag:.1f} s after the last of them came"
        work, beside = f"`decode --watch`, a file every {pause} s", f"{enough} files suffice"
        yield line(work, ours, beside, result, "one more file", used <= enough + 1)


def huge(bench: Bench) -> Lines:
    """200 MB from reads to file; needs 22 GB of disk."""
    work, ours = _decode_large(bench, 200 * MB)
    met = ours.seconds <= 45 * 60 and ours.peak_bytes <= 10_000 * MB
    yield line(work, ours, "", f"{ours.seconds / 60:.1f} minutes", "45 minutes, 10 GB", met)


def _speed_up(work: str, one: Timing, two: Timing) -> Line:
    speed = one.seconds / two.seconds
    return line(work, two, f"`-j 1`: {one}", _times(speed, "the speed"), "1.7", speed >= 1.7)


def _on_one_and_two(bench: Bench, command: str) -> tuple[Timing, Timing]:
    """The times of a command that writes the same file on either count, and leaves it as `out`.

    A shared machine's speed drifts, so this is the pair of runs with the median ratio, of three.
    """

    def run(count: int) -> Timing:
        # Each run then writes to a page cache that the one before has just left.
        bench.run("rm -f latest")
        timing = bench.run(f"mgctools {command} -j {count} -o latest")
        bench.run(f"cksum latest > sum{count}")
        print(f"{timing.seconds:.1f} s with -j {count}", file=sys.stderr)
        return timing

    pairs = [(run(1), run(2)) for _ in range(3)]
    bench.run("cmp sum1 sum2 >&2; mv latest out")
    return sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[1]


def threads(bench: Bench) -> Lines:
    """Two threads beside one for `encode`, `simulate`, `demux` and `cluster`; 6 GB of disk."""
    # Each takes ten seconds or more on one thread, beside half a second of start-up.
    file = bench.file(100 * MB)
    work = f"`encode -j 2`, {bench.size(file):,} bytes"
    yield _speed_up(work, *_on_one_and_two(bench, f"encode {file}"))
    times = _on_one_and_two(bench, f"simulate --profile nanopore --depth 30 {_flanked(bench)}")
    count = bench.records("out")
    yield _speed_up(f"`simulate -j 2`, {count:,} reads", *times)
    yield _speed_up(
        f"`demux -j 2`, {count:,} reads", *_on_one_and_two(bench, f"demux {PRIMERS} out")
    )
    pool = bench.pool(bench.file(MILLION_READS), "design-b")
    reads = bench.reads(pool, 10, "--profile nanopore --plain")
    work = f"`cluster -j 2`, {bench.records(reads):,} reads"
    yield _speed_up(work, *_on_one_and_two(bench, f"cluster {reads}"))


def threads_decoding(bench: Bench) -> Lines:
    """The same for `consensus` and `decode`."""
    clustered, file = _million_clustered(bench)[2], bench.file(3 * MB)
    work = f"`consensus -j 2`, {bench.records(clustered):,} reads"
    yield _speed_up(work, *_on_one_and_two(bench, f"consensus {clustered}"))
    reads = bench.reads(bench.pool(file, "low-large"), 2.25)
    one, two = (bench.decode(reads, file, f"-j {count}") for count in (1, 2))
    yield _speed_up(f"`decode -j 2`, {bench.records(reads):,} reads", one, two)


def startup(bench: Bench) -> Lines:
    """`--help`, that of the slowest subcommand, and commands on a tiny input."""
    bench.run("printf tiny > tiny; mgctools encode tiny -o tiny.fa")
    names = re.findall(r"^  (\w+)  ", bench.run("mgctools --help >&2").stderr, re.MULTILINE)
    slowest = max(names, key=lambda name: bench.time(f"mgctools {name} --help").seconds)
    limits = {"--help": 0.25, f"{slowest} --help": 0.25, "encode tiny": 0.8, "decode tiny.fa": 0.8}
    for command, most in limits.items():
        ours = bench.time(f"mgctools {command}")
        yield line(f"`mgctools {command}`", ours, "", "", f"{most} s", ours.seconds <= most)


def first_run(bench: Bench) -> Lines:
    """The first round trip with an empty kernel cache."""
    file = bench.file(SMALL)
    trip = (
        f"mgctools encode {file} | mgctools simulate --depth 5 --error-rate 5% --bias 0.5 --seed 1"
        f" | mgctools decode | cmp - {file}"
    )
    cold, warm = bench.run(_EMPTY_CACHES + trip), bench.time(trip)
    seconds, announced = cold.seconds - warm.seconds, cold.stderr.count("compiling")
    result = f"{seconds:.0f} s of compiling, announced {announced} times by 3 commands"
    work = "the first `encode | simulate | decode`"
    met = cold.seconds <= 45 and 0 < announced <= 3
    yield line(work, cold, f"later: {warm}", result, "45 s", met)


def warmup(bench: Bench) -> Lines:
    """`warmup` with an empty kernel cache."""
    everything = bench.run(_EMPTY_CACHES + "mgctools warmup")
    yield line("the first `warmup`", everything, "", f"{everything.cpu_seconds:.0f} s of CPU")


def deep(bench: Bench) -> Lines:
    """Depth 1,000: `decode` stops early; `cluster` and `consensus` grow with the reads."""
    file = bench.file(SMALL)
    fewer, reads = (bench.reads(bench.pool(file, "medium"), depth) for depth in (100, 1000))
    count = bench.records(reads)
    shallow, ours = bench.decode(fewer, file), bench.decode(reads, file)
    used = json.loads((bench.folder / "decode.json").read_text())["reads"]
    what, result = f"depth 1,000, {count:,} reads", f"stops after {used:,} reads"
    yield line(
        f"`decode`, {what}", ours, f"depth 100: {shallow}", result, "stops early", 2 * used < count
    )
    for command, suffix in ("cluster", ""), ("consensus", ".cluster"):
        shallow, ours = (
            bench.time(f"mgctools {command} {name}{suffix} -o {name}.{command}")
            for name in (fewer, reads)
        )
        time, memory = ours.seconds / shallow.seconds, ours.peak_bytes / shallow.peak_bytes
        result = f"{_times(time, 'the time')}, {_times(memory, 'the memory')}"
        beside = f"depth 100: {shallow}"
        yield line(f"`{command}`, {what}", ours, beside, result, "10", max(time, memory) <= 10)


def streaming(bench: Bench) -> Lines:
    """The memory of `addprimers`, `filter`, `simulate` and `demux` at ten times the input."""
    files, pool = (bench.file(MB), bench.file(10 * MB)), _flanked(bench)
    for file in files:
        bench.once(f"mgctools encode --packet-size 8192 --candidates 4 {file} -o {file}.candidates")
    for command in f"addprimers {PRIMERS}", "filter":
        small, large = (bench.time(f"mgctools {command} {file}.candidates") for file in files)
        oligos = bench.records(f"{files[1]}.candidates", 2)
        yield _flat(f"`{command.split()[0]}`, {oligos:,} oligos", small, large)
    simulate = f"simulate --profile nanopore {pool} -o {{0}}.fq --depth {{0}}"
    for command in simulate, f"demux {PRIMERS} {{0}}.fq":
        small, large = (bench.time(f"mgctools {command.format(depth)}") for depth in (2, 20))
        yield _flat(f"`{command.split()[0]}`, {bench.records('20.fq'):,} reads", small, large)


ROWS: dict[str, Callable[[Bench], Lines]] = {
    row.__name__.replace("_", "-"): row
    for row in (
        *(decode_low, decode_medium, filtered, cluster, consensus, demux, demux_pairs, encode),
        *(large, default, growth, watch, huge, threads, threads_decoding),
        *(memory, hundred, nextflow),
        *(startup, first_run, warmup, deep, streaming),
    )
}
