"""What a user chooses when packing and unpacking. Light enough for `--help` to import."""

from dataclasses import dataclass

from mgctools.channel.model import Channel
from mgctools.codec.format.layout import (
    DEFAULT_PRESET,
    MAX_LENGTH,
    SYMBOL_BYTES,
    Design,
    Layout,
    choose_design,
)
from mgctools.core.errors import UsageError

SITE_LENGTH = 20
"""Of every primer in primer_pairs.csv."""
SITES_LENGTH = 2 * SITE_LENGTH
DEFAULT_MAX_SIZE = 10**9
"""Bytes that `unpack` writes without being asked twice: some 50 million oligos, uncompressed."""


@dataclass(frozen=True)
class PackOptions:
    random_access: bool = False
    oligo_length: int | None = None
    """The most bases in an oligo, primer sites included; by default the preset's and the sites'."""
    preset: str | None = None
    channel: Channel | None = None
    """Instead of a preset: choose the code as `plan` would, at `rate` bits/nt or more."""
    rate: float | None = None

    def __post_init__(self) -> None:
        if self.preset and self.channel:
            raise UsageError("give --preset or --profile, not both")
        if self.rate is not None and not self.channel:
            raise UsageError("--rate goes with --profile; a preset has a rate of its own")
        self.preset_design()

    @property
    def longest_oligo(self) -> int:
        return self.preset_design().length + SITES_LENGTH

    def preset_design(self) -> Design:
        preset = self.preset or DEFAULT_PRESET
        design = choose_design(preset)
        if self.oligo_length is None:
            return design
        least = Layout(SYMBOL_BYTES, design.inner_parities, design.markers, numbered=True).length
        nearest = min(max(self.oligo_length, least + SITES_LENGTH), MAX_LENGTH + SITES_LENGTH)
        if nearest != self.oligo_length:
            raise UsageError(
                f"oligos of {self.oligo_length} nt, {SITES_LENGTH} of them primer sites, are too "
                f"{'short' if nearest > self.oligo_length else 'long'} for this code; the nearest "
                f"that works is --oligo-length {nearest}"
            )
        return choose_design(preset, length=self.oligo_length - SITES_LENGTH)
