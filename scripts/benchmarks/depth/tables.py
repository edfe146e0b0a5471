"""The tables by name."""

import argparse
import sys
from collections.abc import Callable

from depth import (
    advice,
    bins,
    digital_twin,
    fragments,
    glance,
    mates,
    mgcp,
    nanopore,
    plans,
    raw,
    safety,
    synthetic,
)
from depth.bench import Bench
from mgctools.analysis.trials import WrongBytesError

TABLES: dict[str, Callable[[Bench], str]] = {
    "least": synthetic.least,
    "plot": synthetic.plot,
    "noisiest": synthetic.noisiest,
    "chain": synthetic.chain,
    "equal": synthetic.equal,
    "replay": nanopore.replay,
    "set-ups": nanopore.set_ups,
    "dt4dds": digital_twin.dt4dds,
    "density": digital_twin.density,
    "mates": mates.mates,
    "plans": plans.plans,
    "safety": safety.safety,
    "mgcp": mgcp.mgcp_safety,
    "broken": fragments.challenges,
    "mixed": fragments.mixed,
    "edge": fragments.edge,
    "advice": advice.advice,
    "raw": raw.raw,
    "bins": bins.bins,
    "verdict": glance.verdict,
    "rebuilt": glance.rebuilt,
}


def print_tables(names: list[str], options: argparse.Namespace) -> None:
    bench = Bench(options)
    try:
        for name in names:
            print(f"## {name}\n\n{TABLES[name].__doc__}\n", flush=True)
            print(TABLES[name](bench), end="\n\n", flush=True)
    except WrongBytesError as alarm:
        sys.exit(f"WRONG BYTES: {alarm}. See {bench.ledger}")
