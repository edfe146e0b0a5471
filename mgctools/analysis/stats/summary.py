"""The figures in words, for the terminal and for the page."""

import math

from mgctools.analysis.stats.losses import FATES
from mgctools.analysis.stats.pool import PROPERTIES
from mgctools.analysis.stats.report import Figures
from mgctools.core.phrases import counted, roughly

_MIN_P = 1e-50
"""Fisher's z is an approximation, and says nothing finer this far out."""
_HEADING_WIDTH = 18
"""On a terminal. The longest heading has 16 letters."""
_NOT_LOST = "whole", "not_compared"


def summarise(figures: Figures) -> list[tuple[str, str]]:
    """Rows of a heading and its text."""
    rows = _sequenced_rows(figures) if "sequenced" in figures else {}
    rows |= _pool_rows(figures) if figures["pool"] else {}
    rows |= _run_rows(figures) if "coverage" in figures else {}
    return list(rows.items())


def is_rebuilt(figures: Figures) -> bool:
    """Whether the reads' own consensus strands stand in for the pool."""
    return figures.get("reference") == "consensus"


def _lengths(figures: Figures) -> str:
    length = figures["pool"]["length"]
    if length["min"] == length["max"]:
        return f"{length['min']} nt"
    if is_rebuilt(figures):  # The others are mostly misread.
        return f"about {length['median']:.0f} nt"
    return f"{length['min']} to {length['max']} nt"


def correlation_table(figures: Figures) -> list[list[str]]:
    """A row of headings, and one for each property."""
    found = figures["correlations"]
    controls = [*found, "all"] if len(found) > 2 else list(found)
    given = {"gc": "GC", "longest_run": "run", "dg": "energy", "all": "both"}
    headings = ["Coverage against", "Spearman", "p", *(f"given {given[key]}" for key in controls)]
    rows = [[*headings, "shift"]]
    for key, association in found.items():
        spearman, partial = association["spearman"], association["partial"]
        p_value = spearman["p_value"]
        rows.append(
            [
                PROPERTIES[key].title,
                _number(spearman["rho"], "+z.3f"),
                f"<{_MIN_P:g}" if p_value < _MIN_P else _number(p_value, ".2g"),
                *(_number(partial[c]["rho"], "+z.3f") if c in partial else "" for c in controls),
                _number(association["underrepresented_shift"], "+z.2f"),
            ]
        )
    return rows


def terminal_lines(figures: Figures) -> list[str]:
    lines = [f"{heading:<{_HEADING_WIDTH}}{text}" for heading, text in summarise(figures)]
    table = correlation_table(figures) if "correlations" in figures else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)][1:]
    for heading, *cells in table:
        lines.append(f"{heading:<{_HEADING_WIDTH}}" + "  ".join(map(str.rjust, cells, widths)))
    return lines


def _sequenced_rows(figures: Figures) -> dict[str, str]:
    run, fates = figures["sequenced"], figures["fates"]
    rows = {"Sequenced": counted(run["reads"], run["counted_in"].removesuffix("s"))}
    if run["pairs"]:
        rows["Sequenced"] += f"; {run['merged']:,} with mates that overlap"
    if run["share_measured"] < 1:
        rows["Measured"] = (
            f"a random {_percent(run['share_measured'])} of them, which all counts below are of"
        )
    for key, title, form in (
        ("length", "Read length", "{:,} nt"),
        ("quality", "Read quality", "Q{}"),
    ):
        if found := run[key]:
            middle, low, high = map(form.format, [found["median"], *found["middle_90_percent"]])
            rows[title] = f"median {middle}" + f"; nine in ten from {low} to {high}" * (low != high)
    if sites := figures.get("sites"):
        first, more = sites[0], f"; and {counted(len(sites) - 1, 'more pool')}" * (len(sites) > 1)
        rows["Primers"] = f"forward {first['forward']}, reverse {first['reverse']}{more}"
    lost = sorted((fate for fate in fates if fates[fate] and fate not in _NOT_LOST), key=fates.get)
    causes = [f"{_uncapitalised(FATES[fate].title)} {fates[fate]:,}" for fate in reversed(lost)]
    if unknown := fates["not_compared"]:
        causes.append(f"not known for {counted(unknown, 'read')}")
    return rows | {"Lost or broken": ", ".join(causes) or "none"}


def _uncapitalised(title: str) -> str:
    return title[0].lower() + title[1:]


def _pool_rows(figures: Figures) -> dict[str, str]:
    origin = ", rebuilt from the reads" * is_rebuilt(figures)
    rows = {"Pool": f"{counted(figures['oligos'], 'oligo')} of {_lengths(figures)}{origin}"}
    for key, (title, unit, scale) in PROPERTIES.items():
        if found := figures["pool"].get(key):
            mean, sd, low, high = (scale * found[name] for name in ("mean", "sd", "min", "max"))
            text = f"{mean:.1f} ± {sd:.1f} {unit}, from {low:.3g} to {high:.3g}".replace(" %", "%")
            if key == "dg":
                text += f" ({figures['dg_engine']} at {figures['dg_celsius']:g} °C)"
            rows[title] = text
    return rows


def _run_rows(figures: Figures) -> dict[str, str]:
    reads, coverage, errors, channel = (
        figures[key] for key in ("reads", "coverage", "errors", "channel")
    )
    low, high = coverage["bias_interval"]
    kinds = (f"{kind}s {_percent(errors[kind])}" for kind in channel["rates"])
    assigned = f"{reads['assigned']:,} of {reads['total']:,} assigned to an oligo"
    whole = _share(reads, "whole")
    spread = (
        f"mean {coverage['mean']:.2f}, median {coverage['median']:g}, "
        f"from {coverage['min']:,} to {coverage['max']:,}"
    )
    if is_rebuilt(figures):
        spread += f" among the oligos seen; mean {coverage['depth']:.2f} with the dropouts"
        dropouts = (
            f"about {roughly(coverage['expected_dropouts'])} never read, by the fit, which makes "
            f"about {roughly(coverage['estimated_oligos'], 3)} in the tube"
        )
    else:
        assigned += f", {reads['reverse_strand']:,} of them from the other strand"
        whole += f", {reads['whole_with_errors']:,} of them with errors"
        dropouts = (
            f"{coverage['dropouts']:,} ({_percent(coverage['dropout_rate'])}), so "
            f"{counted(coverage['oligos_seen'], 'oligo')} seen; the fit expects "
            f"{counted(round(coverage['expected_dropouts']), 'dropout')}"
        )
    rows = {
        "Reads": assigned,
        "Whole": whole,
        "Fragments": _share(reads, "fragments"),
        "Chimeras": _share(reads, "chimeras"),
        "Coverage": spread,
        "Bias": f"{coverage['bias']:.2f} (95% interval {low:.2f} to {high:.2f})",
        "Dropouts": dropouts,
        "Underrepresented": f"{coverage['underrepresented']:,} with under a tenth of the mean",
        "Errors": f"{_percent(errors['error_rate'])}: {', '.join(kinds)}",
    }
    if size := errors["min_cluster"]:
        rows["Errors"] += f"; against the consensus of {size:,} reads or more"
    if channel["burst"] or channel["homopolymer_deletions"]:
        rows["Profile"] = (
            f"error rate {_percent(sum(channel['rates'].values()))}, burst {channel['burst']:.2f}, "
            f"homopolymer deletions {channel['homopolymer_deletions']:.2f}"
        )
    return rows


def _share(reads: Figures, kind: str) -> str:
    share = _percent(reads[kind] / reads["assigned"])
    return f"{counted(reads[kind], 'read')} ({share} of those assigned)"


def _percent(share: float) -> str:
    return f"{share:.3%}" if 0 < share < 0.001 else f"{share:.2%}"


def _number(value: float, form: str) -> str:
    return "n/a" if math.isnan(value) else format(value, form)
