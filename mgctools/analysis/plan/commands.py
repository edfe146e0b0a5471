"""The pipeline that takes a file to the order sheet of a plan."""

import io
import random
from dataclasses import replace

from mgctools.analysis.plan.choices import Choice
from mgctools.codec.encoder import encode_stream
from mgctools.codec.format.layout import POSITIONS
from mgctools.codec.format.packet import HEADER_BYTES
from mgctools.design.constraints import Constraints
from mgctools.design.flanks import add_primers
from mgctools.design.primer_design import DEFAULT_PAIR
from mgctools.design.vendors import VENDORS, Format
from mgctools.streams.batch import Batch

_RULES = [Constraints(run, max_repeats=copies) for run, copies in ((4, 3), (5, 3), (5, 4), (6, 5))]
"""The paper's, then looser ones: the longer an oligo, the likelier it is to break a rule."""
_SAMPLE_FRAGMENTS, _SAMPLE_MULTIPLE = 256, 16
"""Some 8,000 candidates, which give the share that passes to within a few percent of itself."""
_MARGIN = 1.15
"""For that error, and for the packet that fares worst."""


def write_pipeline(choice: Choice) -> str:
    """A line for the shell, in which FILE is the file to store."""
    oligos = _sample(choice)
    needed = _MARGIN * choice.geometry.keep / POSITIONS
    rules = next((rules for rules in _RULES if rules.admits(oligos).mean() >= needed), _RULES[-1])
    changed = zip(rules.rules(), _RULES[0].rules(), strict=True)
    looser = [rule.option for rule, default in changed if rule.option != default.option]
    if oligos.bases.lengths.max() <= VENDORS[Format.TWIST].longest:
        sheet = "--format twist -o order.csv"
    else:
        sheet = "-o order.fa"
    stages = [
        ["encode", *choice.encode_args, "--candidates all FILE"],
        ["addprimers --forward", DEFAULT_PAIR.forward, "--reverse", DEFAULT_PAIR.reverse],
        ["filter", *looser, sheet],
    ]
    return " | ".join(" ".join(["mgctools", *stage]) for stage in stages)


def _sample(choice: Choice) -> Batch:
    """Candidates of the chosen layout, between the default primers."""
    layout = choice.geometry.layout
    design = replace(choice.design, outer_rate=0.5, packet_size=None, numbered=layout.numbered)
    content = random.Random(0).randbytes(_SAMPLE_FRAGMENTS * layout.fragment_bytes - HEADER_BYTES)
    with encode_stream(io.BytesIO(content), design, _SAMPLE_MULTIPLE) as encoding:
        return Batch.concatenate(add_primers(encoding.batches, DEFAULT_PAIR.sites))
