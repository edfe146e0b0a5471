"""Imports point one way, as docs/architecture.md says."""

import ast
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "mgctools"
FORMAT = ["core", "codec.format", "codec.field"]
READS = ["core", "streams", "reads.gaps", "reads.groups", "reads.screen", "reads.trimming"]
BELOW_ANALYSIS = ["core", "streams", "codec", "design", "channel", "reads", "decode"]
MAY_IMPORT = {
    "core": [],
    "streams": ["core"],
    "codec": ["core", "streams"],
    "codec.format": ["core"],
    "codec.inner": FORMAT,
    "codec.outer": FORMAT,
    "design": ["core", "streams"],
    "channel": ["core", "streams", "design"],
    "reads": ["core", "streams", "design", "codec.format"],
    "reads.consensus": READS,
    "reads.bins": READS,
    "reads.cluster": [*READS, "reads.bins", "reads.consensus"],
    "reads.demux": [*READS, "design"],
    "decode": ["core", "streams", "codec", "reads", "design.primers"],
    "analysis": [*BELOW_ANALYSIS, "archive"],
    "analysis.plan": [*BELOW_ANALYSIS, "analysis.costs", "analysis.trials"],
    "archive": [*BELOW_ANALYSIS, "analysis.plan"],
}


def imports_of(package):
    for file in SOURCE.joinpath(*package.split(".")).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from (f"{node.module}.{name.name}" for name in node.names)
            elif isinstance(node, ast.Import):
                yield from (name.name for name in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    ours = {name for name in imports_of(package) if name.startswith("mgctools.")}
    allowed = tuple(f"mgctools.{name}." for name in [package, *MAY_IMPORT[package], "__version__"])
    assert ours and [name for name in ours if not f"{name}.".startswith(allowed)] == []


def test_every_package_has_its_place():
    packages = {file.parent.name for file in SOURCE.glob("*/__init__.py")}
    assert packages - set(MAY_IMPORT) == {"cli"}
