"""Channels by name, and channels in JSON files."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from mgctools.channel.model import Adapters, Channel, Range, Rates, Shares
from mgctools.core.errors import InputError, UsageError
from mgctools.streams.tables import read_lines

CHANNEL_VERSION = 1

PROFILES = {
    # 2x300 on a high-fidelity pool: about 0.2% errors once the mates are merged.
    "illumina": Channel(
        rates=Rates(substitution=0.002),
        bias=0.5,
        synthesis=Rates(substitution=0.001, deletion=0.0008, insertion=0.0001),
        quality_spread=7,
        both_strands=True,
        adapters=Adapters.ILLUMINA,
        read_length=300,
        paired=True,
        mate_factor=2,
    ),
    # About 6% errors in all, as in reads of R9.4 pores or of a fast basecalling model.
    "nanopore": Channel(
        rates=Rates(substitution=0.021, deletion=0.02, insertion=0.017),
        bias=0.5,
        synthesis=Rates(substitution=0.001, deletion=0.0008, insertion=0.0001),
        homopolymer_deletions=1,
        burst=0.3,
        quality_spread=7,
        both_strands=True,
        adapters=Adapters.NANOPORE,
    ),
    # The paper's rates for electrochemical synthesis, Taq and an iSeq 100.
    "low-fidelity": Channel(
        rates=Rates(substitution=0.0011),
        bias=0.94,
        synthesis=Rates(substitution=0.00011, deletion=0.0156),
        physical_redundancy=100,
        quality_spread=7,
        adapters=Adapters.ILLUMINA,
        read_length=150,
        paired=True,
        mate_factor=0.25 / 0.11,  # The two mates' error rates, in percent.
    ),
    # The two challenges of Gimpel, Stark, Heckel and Grass, with the parameters of their simulator
    # (fml-ethz/dt4dds-challenges). Both end with 15 cycles of Taq and an iSeq 100.
    "decay": Channel(
        rates=Rates(substitution=0.0018),
        bias=0.3,
        synthesis=Rates(substitution=0.0016, deletion=0.00057),
        deletion_lengths=(860, 61, 18, 11, 8, 7, 6, 5, 5, 4, 4, 3, 2, 2, 2, 1),
        physical_redundancy=10,
        both_strands=True,
        breaks=0.023,
        break_bases=(39, 5, 49, 7),
        size_selection=(19, 99),
        tail=(6, 8),
        pcr_error_rate=0.0016,
        adapters=Adapters.ILLUMINA,
        read_length=150,
        paired=True,
    ),
    "photolithography": Channel(
        rates=Rates(substitution=0.0018),
        bias=0.44,
        synthesis=Rates(substitution=0.0212, deletion=0.0683, insertion=0.0136),
        substitution_lengths=(842, 128, 23, 7),
        deletion_lengths=(856, 103, 23, 19),
        insertion_lengths=(928, 45, 13, 15),
        lost_ends=(626, 152, 81, 44, 26, 18, 15, 14, 12, 12),
        physical_redundancy=200,
        pcr_error_rate=0.0016,
        adapters=Adapters.ILLUMINA,
        read_length=150,
        paired=True,
    ),
}

_JSON_TYPES: dict[object, tuple[tuple[type, ...], str]] = {
    float: ((int, float), "a number"),
    float | None: ((int, float, type(None)), "a number or null"),
    int | None: ((int, type(None)), "a whole number or null"),
    bool: ((bool,), "true or false"),
    Adapters: ((str, Adapters), "a text"),
    str: ((str,), "a text"),
}
_JSON_LISTS: dict[object, tuple[tuple[type, ...], str]] = {
    Shares: ((int, float), "a list of numbers"),
    Range: ((int,), "a list of two whole numbers"),
}


def load_profile(name: str | Path) -> Channel:
    """The named profile, or else the channel in the JSON file of that name."""
    if isinstance(name, str) and name.lower() in PROFILES:
        return PROFILES[name.lower()]
    if not Path(name).exists():
        raise UsageError(f"the profile {str(name)!r} is no file, nor one of {', '.join(PROFILES)}")
    lines = list(read_lines(name))
    try:
        return channel_from_json(json.loads("\n".join(line.text for line in lines)))
    except json.JSONDecodeError as error:
        number = lines[error.lineno - 1].number if lines else 1
        raise InputError(f"{name}, line {number}: not JSON: {error.msg}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{name} is not a channel profile: {error}") from None


def channel_to_json(channel: Channel) -> dict[str, Any]:
    """A profile. Other keys may stand beside its one, so a report can serve as a profile."""
    return {"channel": {"version": CHANNEL_VERSION, **asdict(channel)}}


def channel_from_json(profile: object) -> Channel:
    """The inverse of `channel_to_json`. Fields that are left out take their defaults."""
    if not isinstance(profile, dict) or not isinstance(profile.get("channel"), dict):
        raise UsageError('it has no "channel" object')
    values = dict(profile["channel"])
    if (version := values.pop("version", None)) != CHANNEL_VERSION:
        raise UsageError(
            f"its version is {json.dumps(version)}, and this mgctools reads {CHANNEL_VERSION}"
        )
    return Channel(**_checked_fields(Channel, values, "channel"))


def _checked_fields(kind: type, values: object, where: str) -> dict[str, Any]:
    if not isinstance(values, dict):
        raise UsageError(f"{where} must be an object")
    types, checked = {field.name: field.type for field in fields(kind)}, dict(values)
    for name, value in values.items():
        if name not in types:
            raise UsageError(f"{where} has no field {name!r}, only {', '.join(types)}")
        if types[name] is Rates:
            checked[name] = Rates(**_checked_fields(Rates, value, name))
            continue
        if types[name] in _JSON_LISTS:
            allowed, description = _JSON_LISTS[types[name]]
            valid = isinstance(value, list | tuple) and all(type(x) in allowed for x in value)
            checked[name] = tuple(value) if valid else None
        else:
            allowed, description = _JSON_TYPES[types[name]]
            valid = type(value) in allowed
        if not valid:
            raise UsageError(f"{name} must be {description}, not {json.dumps(value)}")
    return checked
