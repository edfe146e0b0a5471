"""The designs that hold a file within a length and a range of code rates."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from mgctools.codec.format.layout import MAX_INNER_PARITIES, Design, Layout
from mgctools.codec.format.pool_size import USUAL_PACKET_SIZE, Geometry
from mgctools.core.errors import UsageError

_MIN_USUAL_RATE, _MAX_USUAL_RATE = 0.5, 1.5
"""Bits/nt: the range that the paper compares codecs over."""
_MAX_RATE = 2
"""Bits/nt: a base is one of four."""
_COARSE_STEP = 10
"""Between the outer rates tried, in thousandths. Near the best, read cost is flat within it."""
_PARITY_GROWTH = 1.2
"""Each inner code tried has at least this many times the parities of the one before."""


class Choice(NamedTuple):
    design: Design
    geometry: Geometry

    @property
    def encode_args(self) -> list[str]:
        design = self.design
        return [
            *("--length", str(self.geometry.layout.length)),
            *("--inner-parities", str(design.inner_parities)),
            "--markers" if design.markers else "--no-markers",
            *("--outer-rate", f"{design.outer_rate:g}"),
            *(("--packet-size", str(design.packet_size)) if design.packet_size else ()),
        ]


def list_choices(size: int, length: int, rate: float | None) -> dict[Layout, list[Choice]]:
    """For each inner code, the outer rates that give at least `rate` bits/nt, header included.

    By default the rate is in the usual range, or lower for a file too small to come near that.
    """
    if size < 1:
        raise UsageError("there is nothing to plan for an empty file: --size must be 1 or more")
    if rate is not None and not 0 < rate <= _MAX_RATE:
        raise UsageError(f"--rate is in bits/nt, above 0 and at most {_MAX_RATE}; not {rate:g}")
    coarse = {
        layout: _choices(size, layout, range(_COARSE_STEP, 1000, _COARSE_STEP))
        for layout in _layouts(length)
    }
    reached = [choice.geometry.bits_per_nt for choices in coarse.values() for choice in choices]
    if not reached:
        raise UsageError(f"no pool of {length}-nt oligos holds {size:,} bytes: raise --length")
    lowest = rate or min(_MIN_USUAL_RATE, max(reached) / 2)
    highest = _MAX_RATE if rate else _MAX_USUAL_RATE
    if lowest > max(reached):
        raise UsageError(
            f"{size:,} bytes in oligos of {length} nt cannot reach {lowest:g} bits/nt; "
            f"the nearest that works is --rate {int(1000 * max(reached)) / 1000:g}"
        )

    def allowed(choices: list[Choice]) -> list[Choice]:
        return [choice for choice in choices if lowest <= choice.geometry.bits_per_nt <= highest]

    found = {}
    for layout, choices in coarse.items():
        if choices := allowed(choices):
            # The best outer rate is mostly the lowest allowed, so that one is found more finely.
            first = round(1000 * choices[0].design.outer_rate)
            found[layout] = (
                allowed(_choices(size, layout, range(first - _COARSE_STEP + 1, first))) + choices
            )
    return found


def _choices(size: int, layout: Layout, thousandths: range) -> list[Choice]:
    choices = []
    for rate in thousandths:
        design = Design(layout.length, layout.inner_parities, layout.markers, rate / 1000)
        with suppress(UsageError):
            if (pool := Geometry.plan(size, design)).keep > USUAL_PACKET_SIZE:
                # A filter needs spare positions, and the plan must be of the pool that it leaves.
                design = replace(design, packet_size=USUAL_PACKET_SIZE)
                pool = Geometry.plan(size, design)
            choices.append(Choice(design, pool))
    return choices


def _layouts(length: int) -> list[Layout]:
    """No inner code, and a ladder of inner codes that leave no room for another parity."""
    layouts = [Layout.fit(length, 0, markers=False, numbered=False)]
    for markers in (False, True):
        step = 2 if markers else 1  # Markers need an even number of parities.
        fullest: dict[int, Layout] = {}
        with suppress(UsageError):
            for parities in range(step, MAX_INNER_PARITIES + 1, step):
                layout = Layout.fit(length, parities, markers, numbered=False)
                fullest[layout.fragment_bytes] = layout
        last = 0
        for layout in fullest.values():
            if layout.inner_parities >= _PARITY_GROWTH * last:
                layouts.append(layout)
                last = layout.inner_parities
    return layouts
