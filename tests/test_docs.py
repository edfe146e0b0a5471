"""The manual says what the product does."""

import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = {
    "core": [],
    "streams": ["core"],
    "design": ["core", "streams"],
    "channel": ["core", "streams", "design"],
    "reads": ["core", "streams", "design"],
    "codec": ["core", "streams", "design", "reads"],
    "analysis": ["core", "streams", "design", "channel", "reads", "codec"],
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_commands_run_and_return_the_file(page, shell, tmp_path):
    report = random.Random(0).randbytes(3000)
    (tmp_path / "report.pdf").write_bytes(report)
    shell("\n".join(block for block in blocks(page, "sh") if not block.startswith("scripts/")))
    assert (tmp_path / "recovered.pdf").read_bytes() == report


def test_python_example_runs():
    (example,) = blocks("docs/python.md", "python")
    names = {}
    exec(example, names)
    assert len(names["reads"]) == 5 * len(names["pool"])


def test_command_reference_is_current():
    made = subprocess.check_output([sys.executable, ROOT / "scripts" / "reference"], text=True)
    assert made == (ROOT / "docs" / "commands.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    source = "".join(file.read_text() for file in (ROOT / "mgctools" / layer).rglob("*.py"))
    assert set(re.findall(r"^\s*from mgctools\.(\w+)", source, re.MULTILINE)) <= {
        layer,
        *LAYERS[layer],
    }
