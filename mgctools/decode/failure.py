"""Saying why reads gave no file."""

from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.intake import Intake
from mgctools.decode.mgcp import MgcpDecoder
from mgctools.decode.mixtures import Mixture
from mgctools.decode.pipeline import Attempt


def explain_failure(
    attempt: Attempt, intake: Intake, search: LayoutSearch, mixture: Mixture | None
) -> str:
    if not attempt.outer:
        return _explain_no_pool(intake, search.known is not None)
    progress, reads = attempt.progress, intake.reads
    found = f"{_counted(progress.recovered, 'oligo')} recovered from {_counted(reads, 'read')}"
    if progress.complete:
        return "every packet's checksum holds, but the file's does not"
    if mixture:
        return (
            f"the reads hold more than one file: {found}, but many {mixture}. Separate the files "
            "by tag with 'mgctools demux'"
        )
    if isinstance(attempt.decoder, CodedDecoder) and attempt.decoder.ragged:
        return f"{found}: they still carry primers and adapters. Run 'mgctools demux' first"
    if progress.needed is None:
        return (
            f"too few reads: {found}; how many are needed is not known until more are read. "
            "(For a pool written by mgcp, give --mgcp-params.)"
        )
    if isinstance(attempt.outer, MgcpDecoder) and attempt.outer.other_indices:
        return (
            f"{found}, while most have an index that the pool does not use. If mgcp was given "
            "a seed, give it with --mgcp-seed"
        )
    if progress.recovered < progress.needed:
        return f"too few reads: {found}, and at least {progress.needed:,} are needed"
    if shortfall := sum(progress.shortfalls):
        return (
            f"too few reads: {found} and {progress.needed:,} needed, but some packets still "
            f"lack {shortfall:,} between them"
        )
    return f"too few reads: {found} and {progress.needed:,} needed, but too many are wrong"


def _explain_no_pool(intake: Intake, layout_given: bool) -> str:
    reads = _counted(intake.reads, "read")
    if not intake.reads:
        return "the input holds no reads"
    if intake.reads == intake.passed_over:
        return f"too few reads: of {reads}, none could be an oligo"
    what = "the layout given" if layout_given else "any layout"
    return (
        f"0 oligos recovered: of {reads}, none fits {what}. They are too "
        "few or too noisy, are of another pool (for one written by mgcp, give "
        "--mgcp-params), or are untrimmed (run 'mgctools demux' first)"
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
