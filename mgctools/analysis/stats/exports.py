"""The figures for other programs: a table for a spreadsheet, and custom content for MultiQC."""

import csv
import io
import re
from collections.abc import Iterator

from mgctools.analysis.stats.pool import PROPERTIES, PoolStats
from mgctools.analysis.stats.report import Figures
from mgctools.analysis.stats.sequencing import RunStats
from mgctools.design.sheets import spreadsheet_safe

_ROWS_PER_CHUNK = 8192
"""Bounds the text that is held at once."""

# Where a figure is in the report, its title, and its unit.
_RUN_COLUMNS = (
    ("verdict", "margin", "Margin", "x"),
    ("reads", "total", "Reads", ""),
    ("reads", "unassigned", "Unassigned", ""),
    ("reads", "whole", "Whole", ""),
    ("reads", "fragments", "Fragments", ""),
    ("reads", "chimeras", "Chimeras", ""),
    ("coverage", "mean", "Depth", "x"),
    ("coverage", "bias", "Bias", ""),
    ("coverage", "dropout_rate", "Dropouts", "%"),
    ("errors", "error_rate", "Errors", "%"),
    ("errors", "substitution", "Substitutions", "%"),
    ("errors", "deletion", "Deletions", "%"),
    ("errors", "insertion", "Insertions", "%"),
)


def oligo_table(pool: PoolStats, run: RunStats | None, delimiter: str = "\t") -> Iterator[bytes]:
    """A row for each oligo, in pieces. Names are those that an order sheet would have."""
    columns = {"length": pool.lengths, **pool.properties}
    if run:
        columns |= {"reads": run.reads, "relative_coverage": run.reads / run.reads.mean()}
    for start in range(0, len(pool), _ROWS_PER_CHUNK):
        rows, text = range(len(pool))[start : start + _ROWS_PER_CHUNK], io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        if not start:
            writer.writerow(["name", *columns])
        # A spreadsheet may split a tab-separated file at commas too.
        names = (spreadsheet_safe(pool.name(row).replace(",", "_")) for row in rows)
        values = (column[start : rows.stop].round(4).tolist() for column in columns.values())
        writer.writerows(zip(names, *values, strict=True))
        yield text.getvalue().encode()


def multiqc_content(figures: Figures, sample: str) -> Figures:
    """One row of a table. MultiQC joins the files of many samples, since they share an `id`."""
    columns = [("Oligos", "", figures["oligos"])]
    kind = "run" if "sequenced" in figures else "pool"
    for group, key, title, unit in _RUN_COLUMNS:
        if (value := figures.get(group, {}).get(key)) is not None:
            columns.append((title, unit, value * (100 if unit == "%" else 1)))
    if "verdict" in figures:
        columns.insert(0, ("Verdict", "", figures["verdict"]["answer"]))
    for key, (title, unit, scale) in PROPERTIES.items():
        if key in (figures["pool"] or ()):
            title += f", {figures['dg_engine']}" if key == "dg" else ""
            columns.append((title, unit, scale * figures["pool"][key]["mean"]))
    headers, row = {}, {}
    for title, unit, value in columns:
        key = re.sub(r"\W+", "_", title.lower())
        digits = 0 if isinstance(value, int) else 3 if unit == "%" else 2
        form = {} if isinstance(value, str) else {"format": f"{{:,.{digits}f}}"}
        headers[key] = {"title": title, "suffix": unit, **form}
        row[key] = value
    return {
        "id": f"mgctools_{kind}",
        "section_name": f"mgctools: {kind} statistics",
        "description": "Measured by mgctools stats. Properties of oligos are means over the pool.",
        "plot_type": "table",
        "pconfig": {"id": f"mgctools_{kind}_table", "title": f"mgctools: {kind} statistics"},
        "headers": headers,
        # The name ends up in MultiQC's HTML, and is cut at a slash as if it were a path.
        "data": {re.sub("[<>&\"'/]", "_", sample): row},
    }
