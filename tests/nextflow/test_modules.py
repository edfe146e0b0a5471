"""The modules by themselves, as another pipeline would include them."""

import gzip
import json
import random
import re
from pathlib import Path

import pytest

from mgctools import __version__

HERE = Path(__file__).parent
MODULES = sorted((HERE.parents[1] / "scripts/nextflow/modules/mgctools").iterdir())


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_modules_do_as_their_commands_and_stubs_name_the_same_files(nextflow, mgctools, tmp_path):
    (tmp_path / "day 1.txt").write_text("Rain.")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "counts").write_bytes(counts := random.Random(0).randbytes(300))
    mgctools("primers", "-o", tmp_path / "ours.csv")
    pool = mgctools("encode", stdin=counts).stdout
    broken = mgctools("simulate", "--profile", "decay", "--plain", "--depth", 30, stdin=pool).stdout
    (tmp_path / "broken.fastq").write_bytes(broken)

    nextflow(HERE / "modules.nf", "", "v2")
    results = (tmp_path / "results").rename(tmp_path / "real")
    assert (results / "first.primers.csv").read_bytes() == (tmp_path / "ours.csv").read_bytes()
    others = mgctools("primers", "--avoid", tmp_path / "ours.csv").stdout
    assert (results / "second.primers.csv").read_bytes() == others
    assert (results / "order.pool.csv").read_text().startswith("name,sequence")
    assert "day 1.txt" in (results / "order.label.html").read_text()
    assert (results / "tube.restored/day 1.txt").read_text() == "Rain."
    assert (results / "tube.restored/notes/counts").read_bytes() == counts
    assert list(json.loads((results / "tube_mqc.json").read_text())["data"]) == ["tube"]
    strands = gzip.decompress((results / "broken.assembled.fastq.gz").read_bytes())
    assert strands == mgctools("assemble", stdin=broken).stdout != b""
    assert f"MGCTOOLS_PACK mgctools {__version__}\n" in (results / "versions").read_text()

    nextflow(HERE / "modules.nf", "-stub", "v1")
    assert names_in(tmp_path / "results") == names_in(results)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.name)
def test_meta_yml_describes_the_channels_of_the_process(module):
    process, described = ((module / name).read_text() for name in ("main.nf", "meta.yml"))
    assert described.startswith(f"name: mgctools_{module.name}\n")
    inputs, outputs = re.search(r"\ninput:(.*)\noutput:(.*)\ntopics:", described, re.S).groups()
    declared = re.search(r"input:(.*)output:", process, re.S)[1]
    assert re.findall(r"- (\w+):\n", inputs) == re.findall(r"(?:val|path)[( ](\w+)", declared)
    assert re.findall(r"\n  (\w+):", outputs) == re.findall(r"emit: (\w+)", process)
    assert re.findall(r'pattern: "(.*)"', outputs) == re.findall(r'path\("(.*)"\)', process)
    assert (module / "environment.yml").exists()


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.name)
def test_a_script_uses_all_that_it_defines(module):
    script = re.search(r"script:(.*)stub:", (module / "main.nf").read_text(), re.S)[1]
    command = script[script.index('"""') :]
    for name in re.findall(r"def (\w+) =", script):
        assert re.search(rf"\$\{{?{name}\b", command), name
