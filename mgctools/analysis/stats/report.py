"""The figures of a pool and of its run, as the JSON report has them. All other views show these."""

from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np

from mgctools.analysis.stats.correlation import associate, underrepresented
from mgctools.analysis.stats.pool import PoolStats
from mgctools.analysis.stats.rates import DIGITS
from mgctools.analysis.stats.sequencing import RunStats
from mgctools.channel.profiles import channel_to_json
from mgctools.core.bases import Array

Figures: TypeAlias = dict[str, Any]


def describe(pool: PoolStats, run: RunStats | None = None) -> Figures:
    measures = {"length": pool.lengths, **pool.properties}
    figures: Figures = {"oligos": len(pool)}
    figures["pool"] = {name: _distribution(values) for name, values in measures.items()}
    if pool.dg_engine:
        figures |= {"dg_engine": pool.dg_engine, "dg_celsius": pool.dg_celsius}
        figures["dg_parameters"] = pool.dg_parameters
    if run is None:
        return figures
    associations = associate(run.reads, pool.properties)
    return figures | {
        "reads": vars(run.counts) | {"unassigned": run.counts.total - run.counts.assigned},
        "coverage": _coverage(run),
        "errors": _errors(run),
        "correlations": {name: asdict(found) for name, found in associations.items()},
        **channel_to_json(run.channel),
    }


def _distribution(values: Array) -> Figures:
    distinct, oligos = np.unique(values.round(4), return_counts=True)
    return {
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "min": values.min().item(),
        "median": float(np.median(values)),
        "max": values.max().item(),
        "histogram": {"value": distinct.tolist(), "oligos": oligos.tolist()},
    }


def _coverage(run: RunStats) -> Figures:
    dropouts = int((run.reads == 0).sum())
    return _distribution(run.reads) | {
        "bias": run.fit.bias,
        "bias_interval": list(run.fit.interval),
        "oligos_seen": len(run.reads) - dropouts,
        "dropouts": dropouts,
        "dropout_rate": dropouts / len(run.reads),
        "expected_dropouts": float(run.fit.probabilities(np.zeros(1))[0] * len(run.reads)),
        "underrepresented": int(underrepresented(run.reads).sum()),
    }


def _errors(run: RunStats) -> Figures:
    errors, kinds = run.errors, vars(run.errors.rates)
    by_position = dict(zip(kinds, errors.by_position.round(DIGITS).T.tolist(), strict=True))
    return {
        "error_rate": errors.rates.total,
        **kinds,
        "reads_measured": errors.reads,
        "by_position": by_position | {"bases": errors.bases_by_position.tolist()},
    }
