"""The page that is kept with the tube, as HTML that prints on one sheet of A4 or Letter."""

import html
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from mgctools import __version__
from mgctools.archive.names import printable
from mgctools.archive.options import DEFAULT_MAX_SIZE
from mgctools.archive.packing import Archive, PackedUnit
from mgctools.archive.sequencing import Sequencing
from mgctools.core.phrases import counted
from mgctools.design.primer_design import ANNEALING_CELSIUS

_FILE_ROWS, _UNIT_ROWS, _DENSE_UNIT_ROWS = 33, 30, 54
"""What one column of the page has room for. A row never wraps."""
_STYLE = """
@page { margin: 10mm }
body { width: 188mm; margin: 0 auto; font: 9pt/12pt Helvetica, Arial, sans-serif }
h1 { font-size: 16pt; margin: 6pt 0 } h2 { font-size: 10.5pt; margin: 9pt 0 2pt }
p { margin: 2pt 0 }
code { font-family: Menlo, Consolas, "Liberation Mono", monospace; font-size: 1em }
.columns { display: flex; gap: 4mm; align-items: flex-start }
table { width: 100%; border-collapse: collapse }
th, td { padding: 0 .8em 0 0; text-align: left; white-space: pre }
th { border-bottom: .5pt solid }
.number { text-align: right }
.name { width: 100%; max-width: 0; overflow: hidden; text-overflow: ellipsis }
.dense { font-size: 5.5pt; line-height: 7.5pt }
"""


def write_label(archive: Archive, ways: Sequence[Sequencing]) -> str:
    files, first = archive.files, archive.pools[0]
    sections = [
        "<h1>Files stored in DNA</h1>",
        f"<p>Tube {'_' * 28} &ensp; Date {'_' * 16} &ensp; Owner {'_' * 28}</p>",
        f"<p>{counted(len(files), 'file')} of {counted(sum(files.values()), 'byte')}, in "
        f"{archive.oligos:,} oligos of {archive.oligo_length} nt.</p>",
        *_primers(archive),
        *_sequencing(archive, ways),
        *_recovery(archive),
        *(_units(archive.units) if archive.catalogue else _files(files)),
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f"<title>Files stored in DNA: {first.listing.sha256[:8]}</title>\n<style>{_STYLE}</style>\n"
        + "\n".join(sections)
        + "\n</html>\n"
    )


def _primers(archive: Archive) -> list[str]:
    default = archive.pools[0].primers
    reach = (
        "This pair amplifies only the catalogue, which lists all files and primers. Each unit "
        "below has its own pair: use one for that unit alone, or all of them for the whole tube."
        if archive.catalogue
        else "This pair amplifies the whole tube."
    )
    return [
        "<h2>1. Order the primers, and amplify</h2>",
        f"<p>Forward <code><b>{default.forward}</b></code> &ensp; "
        f"Reverse <code><b>{default.reverse}</b></code> &ensp; "
        f"(5&prime; to 3&prime;; anneal at {ANNEALING_CELSIUS:g} &deg;C)</p>",
        f"<p>{reach} Keep other archives out of this tube: they have the same primers.</p>",
    ]


def _sequencing(archive: Archive, ways: Sequence[Sequencing]) -> list[str]:
    columns = {"Sequencer": "", "Read length": ""}
    columns |= {"Reads per oligo": "number", "Reads for the whole tube": "number"}
    rows = [(way.sequencer, way.read_length, f"{way.depth:,}", f"{way.reads:,}") for way in ways]
    note = "These are forecasts, doubled for reads that are lost; more reads do no harm."
    return [
        "<h2>2. Sequence</h2>",
        _table(columns, rows),
        f"<p>{note if ways else 'No number of reads is forecast to be reliable.'}</p>",
    ]


def _recovery(archive: Archive) -> list[str]:
    size, layout = sum(archive.files.values()), archive.units[0].geometry.layout
    limit = f" --max-size {size}" if size > DEFAULT_MAX_SIZE else ""
    return [
        "<h2>3. Get the files back</h2>",
        f"<p><code><b>mgctools unpack run/ -o restored/{limit}</b></code> &ensp; "
        "where <code>run/</code> holds the raw reads. Nothing else is needed.</p>",
        f"<p>Written by mgctools {__version__}. Between each pair of primer sites lies a ZIP file "
        "in the DNA-MGC+ code (arXiv 2603.14527), as mgctools' pool format 1: "
        f"{layout.length} nt, {layout.inner_parities} guess parities, "
        f"{'with' if layout.markers else 'no'} markers.</p>",
    ]


def _files(files: dict[str, int]) -> list[str]:
    """Each outermost folder in sum, and as many files as fit, the outermost first."""
    folders = defaultdict(list)
    for name, size in files.items():
        if "/" in name:
            folders[name[: name.index("/") + 1]].append(size)
    rows = {name: (_text(name), f"{size:,}") for name, size in files.items()}
    for name, sizes in folders.items():
        rows[name] = f"<b>{_text(name)}</b> ({counted(len(sizes), 'file')})", f"{sum(sizes):,}"
    shown = sorted(rows, key=lambda name: name.rstrip("/").count("/"))[: 2 * _FILE_ROWS]
    columns = {"Name": "name", "Bytes": "number"}
    tables = _side_by_side(columns, [rows[name] for name in sorted(shown)], _FILE_ROWS)
    return ["<h2>Contents</h2>", tables, _more(len(files.keys() - shown), "file")]


def _units(units: Sequence[PackedUnit]) -> list[str]:
    def row(number: int, unit: PackedUnit) -> tuple[str, ...]:
        name = unit.name if unit.name in unit.files else f"{unit.name}/"
        primers = (f"<code>{one}</code>" for one in (unit.primers.forward, unit.primers.reverse))
        return str(number), _text(name), f"{len(unit.oligos):,}", *primers

    shown = 2 * _DENSE_UNIT_ROWS
    rows = [row(number, unit) for number, unit in enumerate(units[:shown], 1)]
    columns = {"Unit": "number", "Holds": "name", "Oligos": "number", "Forward": "", "Reverse": ""}
    if len(rows) <= _UNIT_ROWS:
        tables = _table(columns, rows)
    else:
        tables = f'<div class="dense">{_side_by_side(columns, rows, _UNIT_ROWS)}</div>'
    return ["<h2>Contents, and their primers</h2>", tables, _more(len(units) - shown, "unit")]


def _more(count: int, noun: str) -> str:
    if count <= 0:
        return ""
    return (
        f"<p>And {counted(count, f'more {noun}')}. <code>mgctools unpack --list</code> shows all, "
        "from the reads or from the order sheet.</p>"
    )


def _side_by_side(columns: dict[str, str], rows: Sequence[Sequence[str]], max_rows: int) -> str:
    """In two tables if there are more than `max_rows`."""
    half = math.ceil(len(rows) / 2)
    parts = [rows[:half], rows[half:]] if len(rows) > max_rows else [rows]
    return f'<div class="columns">{"".join(_table(columns, part) for part in parts)}</div>'


def _table(columns: dict[str, str], rows: Iterable[Sequence[str]]) -> str:
    """`columns` gives each heading its class. Only a name may be cut short, and never a primer."""
    kinds = [f' class="{kind}"' if kind else "" for kind in columns.values()]
    head = "".join(f"<th{kind}>{text}</th>" for kind, text in zip(kinds, columns, strict=True))
    body = (
        "".join(f"<td{kind}>{cell}</td>" for kind, cell in zip(kinds, row, strict=True))
        for row in rows
    )
    return "<table>\n" + "".join(f"<tr>{cells}</tr>\n" for cells in (head, *body)) + "</table>"


def _text(name: str) -> str:
    return f"<bdi>{html.escape(printable(name))}</bdi>"
