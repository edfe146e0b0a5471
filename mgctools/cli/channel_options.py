"""The options that describe a channel, for every subcommand that simulates one."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Annotated, Any

import typer

from mgctools.channel.model import (
    RANGE_FIELDS,
    SHARE_FIELDS,
    Adapters,
    Channel,
    FieldError,
    Shares,
    parse_mix,
    parse_range,
    parse_shares,
)
from mgctools.channel.profiles import PROFILES, load_profile
from mgctools.cli.options import parse_rate
from mgctools.core.errors import UsageError


def _option(panel: str, flag: str, metavar: str | None, meaning: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, rich_help_panel=panel, **more)


_basic = partial(_option, "Channel")
_stage = partial(_option, "Stages of a real experiment")
_damage = partial(_option, "Damaged and joined molecules")


def _lengths(kind: str) -> Any:
    meaning = (
        f"Give the shares of synthesis {kind}s that are 1, 2, 3... bases long, as in "
        "85,10,5. This needs --synthesis-error-rate, or a profile with such errors."
    )
    return _damage(f"--{kind}-lengths", "SHARES", meaning)


def _flag(field: str) -> str:
    """The option that sets this field of a `Channel`."""
    return "--synthesis-error-rate" if field == "synthesis" else f"--{field.replace('_', '-')}"


@dataclass(frozen=True)
class ChannelOptions:
    """A profile, and the flags that override it. None is a flag that was not given."""

    profile: Annotated[
        str | None,
        _basic(
            "--profile",
            "NAME|FILE",
            f"Simulate this kind of experiment: {', '.join(PROFILES)}, or a file from "
            "'stats --save-profile'. Any other option overrides the profile.",
        ),
    ] = None
    error_rate: Annotated[
        float | None,
        _basic(
            "--error-rate",
            "RATE",
            "Make sequencing errors at this share of the bases, written as 0.05 or 5%.",
            parser=parse_rate,
        ),
    ] = None
    mix: Annotated[
        str | None,
        _basic(
            "--mix",
            "MIX",
            "Divide the sequencing errors among substitutions, deletions and insertions by three "
            "shares such as 5,4,1, or as 'equal' or 'unequal'. Without a profile the mix is "
            "'unequal', the paper's, which is about 53,45,3.",
        ),
    ] = None
    bias: Annotated[
        float | None,
        _basic(
            "--bias",
            "SIGMA",
            "Make some oligos more abundant than others: 0 is even, 0.5 moderate and 1 "
            "strong. This is the sigma of a lognormal distribution.",
        ),
    ] = None
    synthesis_error_rate: Annotated[
        float | None,
        _stage(
            "--synthesis-error-rate",
            "RATE",
            "Make synthesis errors at this share of the bases. Unlike sequencing errors, "
            "they show in every read of the faulty molecule.",
            parser=parse_rate,
        ),
    ] = None
    synthesis_mix: Annotated[
        str | None,
        _stage(
            "--synthesis-mix",
            "MIX",
            "Divide the synthesis errors among substitutions, deletions and insertions by "
            "three shares such as 5,4,1, or as 'equal' or 'unequal'.",
        ),
    ] = None
    pcr_error_rate: Annotated[
        float | None,
        _stage(
            "--pcr-error-rate",
            "RATE",
            "Let PCR substitute this share of the bases before sequencing, so that both "
            "reads of a pair show the error.",
            parser=parse_rate,
        ),
    ] = None
    physical_redundancy: Annotated[
        float | None,
        _stage(
            "--physical-redundancy",
            "X",
            "Put this many molecules of each oligo in the tube, on average; it may be below 1. "
            "Without a profile, or with 'inf', there are so many that none is read twice.",
        ),
    ] = None
    homopolymer_deletions: Annotated[
        float | None,
        _stage(
            "--homopolymer-deletions",
            "X",
            "Make the sequencer skip bases more often where one base repeats, by this much for "
            "each repeat: at 1, a base in AAA is skipped three times as often as a lone one.",
        ),
    ] = None
    burst: Annotated[
        float | None,
        _stage(
            "--burst",
            "RATE",
            "Let a sequencing error bring on another at the next base with this "
            "probability. The total error rate stays the same.",
            parser=parse_rate,
        ),
    ] = None
    quality_spread: Annotated[
        float | None,
        _stage(
            "--quality-spread",
            "SD",
            "Let the bases' Phred qualities vary with this standard deviation, and put "
            "errors where they are low. With 0, all bases have the same quality.",
        ),
    ] = None
    both_strands: Annotated[
        bool | None,
        _stage(
            "--both-strands/--one-strand",
            None,
            "Make half of the reads reverse complements of their oligos, or read only the "
            "strand that was ordered.",
        ),
    ] = None
    adapters: Annotated[
        Adapters | None,
        _stage(
            "--adapters",
            "KIND",
            "Add the sequencing adapters of 'illumina' or 'nanopore' to the reads, or 'none'.",
            case_sensitive=False,
        ),
    ] = None
    paired: Annotated[
        bool | None,
        _stage(
            "--paired/--single", None, "Read each molecule from both ends, as a pair, or just once."
        ),
    ] = None
    read_length: Annotated[
        int | None,
        _stage(
            "--read-length",
            "NT",
            "Stop each read after this many bases, such as 150 for a 2x150 kit. Without a "
            "profile, molecules are read to their end.",
        ),
    ] = None
    plain: Annotated[
        bool,
        _stage(
            "--plain",
            None,
            "Keep the profile's errors and bias, but make single forward reads of whole "
            "molecules, without adapters. Broken DNA keeps both its strands.",
        ),
    ] = False
    breaks: Annotated[
        float | None,
        _damage(
            "--breaks",
            "RATE",
            "Break the strands, as in old DNA, with this probability at each base. That "
            "base is lost.",
            parser=parse_rate,
        ),
    ] = None
    break_bases: Annotated[
        str | None,
        _damage(
            "--break-bases",
            "SHARES",
            "Give the shares of breaks that fall at A, C, G and T, as in 39,5,49,7. This "
            "needs --breaks, or a profile with breaks.",
        ),
    ] = None
    size_selection: Annotated[
        str | None,
        _damage(
            "--size-selection",
            "MIN-MAX",
            "Lose short molecules, as a bead clean-up does. With 20-100, those of up to 20 bases "
            "are lost, those of 100 or more are kept, and in between the chance rises evenly.",
        ),
    ] = None
    tail: Annotated[
        str | None,
        _damage(
            "--tail",
            "MIN-MAX",
            "Add a tail of MIN to MAX random bases to each strand's 3' end, as some "
            "library kits do.",
        ),
    ] = None
    tail_bases: Annotated[
        str | None,
        _damage(
            "--tail-bases",
            "BASES",
            "Make the strands' tails of these bases, by default C and T. This needs "
            "--tail, or a profile with tails.",
        ),
    ] = None
    lost_ends: Annotated[
        str | None,
        _damage(
            "--lost-ends",
            "SHARES",
            "Shorten the molecules' ends by these shares: with 80,15,5, 80% of ends are whole, "
            "15% lack one base and 5% lack two.",
        ),
    ] = None
    substitution_lengths: Annotated[str | None, _lengths("substitution")] = None
    deletion_lengths: Annotated[str | None, _lengths("deletion")] = None
    insertion_lengths: Annotated[str | None, _lengths("insertion")] = None
    chimeras: Annotated[
        float | None,
        _damage(
            "--chimeras",
            "RATE",
            "Make this share of the reads begin as one molecule and end as another, as "
            "happens in PCR.",
            parser=parse_rate,
        ),
    ] = None
    concatemers: Annotated[
        float | None,
        _damage(
            "--concatemers",
            "RATE",
            "Make this share of the reads hold two molecules end to end, as happens in ligation.",
            parser=parse_rate,
        ),
    ] = None

    @property
    def files(self) -> list[str]:
        """For `Run(also_reads=...)`."""
        return [self.profile] if self.profile and self.profile.lower() not in PROFILES else []

    def channel(self) -> Channel:
        base = Channel() if self.profile is None else load_profile(self.profile)
        base = base.plain() if self.plain else base
        given = {name: value for name, value in vars(self).items() if value is not None}
        changes = {name: value for name, value in given.items() if name in vars(base)}
        for names, parse in (SHARE_FIELDS, parse_shares), (RANGE_FIELDS, parse_range):
            changes |= {name: self._parsed(name, parse) for name in names if name in given}
        if self.physical_redundancy == math.inf:
            changes["physical_redundancy"] = None
        if self.paired and self.read_length and base.adapters == Adapters.NONE:
            changes.setdefault("adapters", Adapters.ILLUMINA)
        changes["rates"] = base.rates.adjusted(self.error_rate, self._parsed("mix", parse_mix))
        mix = self._parsed("synthesis_mix", parse_mix)
        if mix or self.synthesis_error_rate is not None:
            changes["synthesis"] = base.synthesis.adjusted(self.synthesis_error_rate, mix)
        try:
            return base.overridden(**changes)
        except FieldError as error:
            raise UsageError(error.worded(_flag)) from None

    def warnings(self, channel: Channel) -> list[str]:
        """Of flags that do nothing in the `channel` that they made."""
        return channel.idle_options(vars(self), _flag)

    def _parsed(self, name: str, parse: Callable[[str], Shares]) -> Shares | None:
        try:
            return None if (text := vars(self)[name]) is None else parse(text)
        except UsageError as error:
            raise UsageError(f"{_flag(name)}: {error}") from None


def with_channel_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `ChannelOptions` in place of the parameter `channel_options`."""
    options = inspect.signature(ChannelOptions).parameters

    @wraps(command)
    def gathered(**values: Any) -> None:
        chosen = ChannelOptions(**{name: values.pop(name) for name in options})
        command(channel_options=chosen, **values)

    parameters = [
        shown.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in inspect.signature(command).parameters.items()
        for shown in (options.values() if name == "channel_options" else [parameter])
    ]
    vars(gathered)["__signature__"] = inspect.Signature(parameters)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered
