"""The manual says what the product does."""

import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
SET_UP = ("scripts/", "pip ")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def wordings(text):
    """Its lines without their figures, which a better decoder may change."""
    return {re.sub(r"\d[\d,.]*", "#", line).strip() for line in text.splitlines()}


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    # Of two equal headings, a link reaches only the first.
    return target.exists() and (not anchor or anchors(target).count(anchor) == 1)


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_commands_run_and_return_the_file(page, shell, tmp_path):
    report = random.Random(0).randbytes(3000)
    (tmp_path / "report.pdf").write_bytes(report)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "day 1.txt").write_text("Rain.")
    done = shell("\n".join(block for block in blocks(page, "sh") if not block.startswith(SET_UP)))
    assert (tmp_path / "recovered.pdf").read_bytes() == report
    assert (tmp_path / "restored" / "notes" / "day 1.txt").read_text() == "Rain."
    messages = [block for block in blocks(page, "text") if "mgctools " in block]
    assert wordings("".join(messages)) - wordings(done.stderr) <= {"..."}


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
    links = re.findall(r"\]\((?!http)([^)]+)", prose(page))
    assert [link for link in links if not leads_somewhere(link, page)] == []
