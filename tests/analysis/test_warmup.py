"""`warmup` leaves nothing to compile. Each test takes a fresh process, where nothing is loaded."""

import json

SURVEY = """
import importlib, json, pkgutil
from numba.core.dispatcher import Dispatcher
import mgctools
from mgctools.cli.main import execute

def signatures():
    found = {}
    for module in pkgutil.walk_packages(mgctools.__path__, "mgctools."):
        if not module.name.endswith("__main__"):
            for value in vars(importlib.import_module(module.name)).values():
                if isinstance(value, Dispatcher):
                    found[f"{value.__module__}.{value.__name__}"] = len(value.signatures)
    return found

assert execute(["warmup", "-j", "1"]) == 0
warm = signatures()
for line in open("commands"):
    assert execute(line.split()) == 0, line
print(json.dumps([warm, signatures()]))
"""
PRIMERS = "--forward AGCGTGCGTTACTTAGATAC --reverse TCACCGTATTGCGTAGTATG --tag GGAT"
COMMANDS = f"""\
pack survey.py --random-access --format twist -o archive.csv
unpack archive.csv -o restored
encode survey.py --preset design-b --candidates 4 -o payloads.fa
addprimers payloads.fa {PRIMERS} -o candidates.fa
filter candidates.fa --format twist -o order.csv
decode order.csv --check survey.py
simulate order.csv --profile illumina -o R1.fq.gz --r2 R2.fq.gz
demux R1.fq.gz --r2 R2.fq.gz -o merged.fq
simulate order.csv --profile nanopore --depth 10 -o calls.bam
demux calls.bam {PRIMERS} -o reads.fq
cluster reads.fq -o clusters.fq
consensus clusters.fq -o strands.fq
decode strands.fq -o copy
decode reads.fq -o copy
stats calls.bam --reference order.csv --no-verdict -o oligos.tsv
"""


def test_every_kernel_is_compiled_as_the_commands_call_it(shell, tmp_path):
    (tmp_path / "survey.py").write_text(SURVEY)
    (tmp_path / "commands").write_text(COMMANDS)
    warm, used = json.loads(shell("python survey.py").stdout)
    assert "mgctools.streams.fastx._parse" in warm
    unreached = [kernel for kernel, signatures in warm.items() if not signatures]
    assert not unreached, "add a rehearsal for these to mgctools/analysis/warmup.py"
    assert used == warm


def test_several_processes_share_the_work_and_leave_standard_input_alone(shell, tmp_path):
    assert shell("mgctools warmup -j 2 --report report.json; cat", b"kept").stdout == b"kept"
    assert "decoding" in json.loads((tmp_path / "report.json").read_text())["stages"]
