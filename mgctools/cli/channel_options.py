"""The options that describe a channel, for every subcommand that simulates one."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Annotated, Any

import typer

from mgctools.channel.model import (
    RANGES,
    SHARES,
    Adapters,
    Channel,
    parse_mix,
    parse_range,
    parse_shares,
)
from mgctools.channel.profiles import PROFILES, load_profile
from mgctools.cli.options import parse_rate


def _paper(flag: str, metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, rich_help_panel="Channel", **more)


def _stage(flag: str, metavar: str | None, meaning: str, **more: Any) -> Any:
    panel = "Stages of a real experiment"
    return typer.Option(flag, metavar=metavar, help=meaning, rich_help_panel=panel, **more)


def _damage(flag: str, metavar: str, meaning: str, **more: Any) -> Any:
    panel = "Damaged and joined molecules"
    return typer.Option(flag, metavar=metavar, help=meaning, rich_help_panel=panel, **more)


def _lengths(kind: str) -> Any:
    meaning = f"The shares of synthesis {kind}s that are 1, 2, 3... bases long, as in 85,10,5."
    return _damage(f"--{kind}-lengths", "SHARES", meaning)


@dataclass(frozen=True)
class ChannelOptions:
    """A profile, and the flags that override it. None is a flag that was not given."""

    profile: Annotated[
        str | None,
        _paper(
            "--profile",
            "NAME|FILE",
            f"{', '.join(PROFILES)}, or a JSON file; the other options override it.",
        ),
    ] = None
    error_rate: Annotated[
        float | None,
        _paper("--error-rate", "RATE", "Errors per base read, as 0.05 or 5%.", parser=parse_rate),
    ] = None
    mix: Annotated[
        str | None,
        _paper(
            "--mix",
            "MIX",
            "unequal (default), equal, or shares of substitutions, deletions, insertions: 5,4,1.",
        ),
    ] = None
    bias: Annotated[
        float | None,
        _paper("--bias", "SIGMA", "Lognormal coverage bias: 0 is none, 0.5 moderate, 1 strong."),
    ] = None
    synthesis_error_rate: Annotated[
        float | None,
        _stage(
            "--synthesis-error-rate",
            "RATE",
            "Errors shared by all reads of a molecule.",
            parser=parse_rate,
        ),
    ] = None
    synthesis_mix: Annotated[
        str | None, _stage("--synthesis-mix", "MIX", "Like --mix, for the synthesis errors.")
    ] = None
    pcr_error_rate: Annotated[
        float | None,
        _stage(
            "--pcr-error-rate",
            "RATE",
            "Substitutions per base that both mates of a pair share.",
            parser=parse_rate,
        ),
    ] = None
    physical_redundancy: Annotated[
        float | None,
        _stage("--physical-redundancy", "X", "Mean molecules per oligo; inf (default) to below 1."),
    ] = None
    homopolymer_deletions: Annotated[
        float | None,
        _stage("--homopolymer-deletions", "X", "A run of r loses bases 1 + X(r-1) times as often."),
    ] = None
    burst: Annotated[
        float | None,
        _stage("--burst", "RATE", "Chance that an error brings on another.", parser=parse_rate),
    ] = None
    quality_spread: Annotated[
        float | None,
        _stage("--quality-spread", "SD", "Spread of calibrated qualities; 0 makes all equal."),
    ] = None
    both_strands: Annotated[
        bool | None, _stage("--both-strands/--one-strand", None, "Read either strand.")
    ] = None
    adapters: Annotated[
        Adapters | None,
        _stage("--adapters", "KIND", "illumina, nanopore or none.", case_sensitive=False),
    ] = None
    paired: Annotated[bool | None, _stage("--paired/--single", None, "Read both ends.")] = None
    read_length: Annotated[int | None, _stage("--read-length", "NT", "Sequencing cycles.")] = None
    plain: Annotated[
        bool, _stage("--plain", None, "The profile's errors, in reads that need no demux.")
    ] = False
    breaks: Annotated[
        float | None,
        _damage(
            "--breaks",
            "RATE",
            "The chance that a strand breaks at a base, which is lost.",
            parser=parse_rate,
        ),
    ] = None
    break_bases: Annotated[
        str | None,
        _damage(
            "--break-bases", "SHARES", "The shares of breaks at A, C, G and T, as in 39,5,49,7."
        ),
    ] = None
    size_selection: Annotated[
        str | None,
        _damage(
            "--size-selection", "MIN-MAX", "Keep no fragment up to MIN nt, and all from MAX nt."
        ),
    ] = None
    tail: Annotated[
        str | None,
        _damage("--tail", "MIN-MAX", "Add this many random bases to each strand's 3' end."),
    ] = None
    tail_bases: Annotated[
        str | None,
        _damage("--tail-bases", "BASES", "The bases that tails are made of; CT by default."),
    ] = None
    lost_ends: Annotated[
        str | None,
        _damage(
            "--lost-ends", "SHARES", "The shares of ends that lack 0, 1, 2... bases, as in 80,15,5."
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
            "The share of reads that begin as one molecule and end as another.",
            parser=parse_rate,
        ),
    ] = None
    concatemers: Annotated[
        float | None,
        _damage(
            "--concatemers",
            "RATE",
            "The share of reads that hold two molecules end to end.",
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
        changes |= {name: parse_shares(given[name]) for name in SHARES if name in given}
        changes |= {name: parse_range(given[name]) for name in RANGES if name in given}
        if self.physical_redundancy == math.inf:
            changes["physical_redundancy"] = None
        if self.paired and self.read_length and base.adapters == Adapters.NONE:
            changes.setdefault("adapters", Adapters.ILLUMINA)
        mix, synthesis_mix = (
            None if text is None else parse_mix(text) for text in (self.mix, self.synthesis_mix)
        )
        rates = base.rates.adjusted(self.error_rate, mix)
        synthesis = base.synthesis.adjusted(self.synthesis_error_rate, synthesis_mix)
        return replace(base, rates=rates, synthesis=synthesis, **changes)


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
