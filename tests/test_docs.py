"""The manual says what the product does."""

import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_commands_run_and_return_the_file(page, shell, tmp_path):
    report = random.Random(0).randbytes(3000)
    (tmp_path / "report.pdf").write_bytes(report)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "day 1.txt").write_text("Rain.")
    shell("\n".join(block for block in blocks(page, "sh") if not block.startswith("scripts/")))
    assert (tmp_path / "recovered.pdf").read_bytes() == report
    assert (tmp_path / "restored" / "notes" / "day 1.txt").read_text() == "Rain."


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
