"""Saying why reads gave no file."""

from mgctools.core.phrases import counted
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.intake import Intake
from mgctools.decode.mgcp import MgcpDecoder
from mgctools.decode.mixtures import Mixture
from mgctools.decode.outer import Progress
from mgctools.decode.pipeline import Attempt
from mgctools.decode.reads_needed import Outlook, ReadsNeeded


def explain_failure(
    attempt: Attempt,
    intake: Intake,
    search: LayoutSearch,
    mixture: Mixture | None,
    needed: ReadsNeeded | None,
    *,
    in_bins: bool,
) -> str:
    if not attempt.outer:
        return _explain_no_pool(intake, search)
    progress, reads = attempt.progress, intake.reads
    found = f"{counted(progress.recovered, 'oligo')} recovered from {counted(reads, 'read')}"
    if progress.complete:
        return "every packet's checksum holds, but the file's does not"
    if mixture:
        return (
            f"the reads hold more than one file: {found}, but many {mixture}. Separate the files "
            "by giving their primers and tags to 'mgctools demux', or decode each barcode's reads "
            "alone"
        )
    if _is_untrimmed(attempt):
        return (
            f"{found}: they still carry primers and adapters. Give the primers to 'mgctools demux'"
        )
    if cause := obstacle(attempt):
        return f"{found}, while {cause}"
    if isinstance(attempt.outer, MgcpDecoder):
        return _explain_unconfirmed(found, progress)
    what = "oligos" if needed and needed.outlook == Outlook.HOPELESS else "reads"
    text = f"too few {what}: {found}{_against_the_need(progress)}"
    if needed:
        text += f". {needed.advice()}"
    elif in_bins:
        text += (
            ". The run outgrew --memory: with enough memory, decoding needs slightly fewer reads, "
            "and estimates how many more would do"
        )
    # Barcodes or small indices show a pool to be ours. Any DNA fits a given uncoded layout.
    if progress.needed is None and search.known and not isinstance(attempt.decoder, CodedDecoder):
        text += ". (For a pool written by mgcp, give --mgcp or --mgcp-params.)"
    return text


def lacks_oligos(attempt: Attempt, mixture: Mixture | None) -> bool:
    """Whether nothing else is wrong, so that it is fair to ask how many more reads would do."""
    other_cause = mixture or _is_untrimmed(attempt) or obstacle(attempt)
    return bool(attempt.outer) and not attempt.progress.complete and not other_cause


def _is_untrimmed(attempt: Attempt) -> bool:
    return isinstance(attempt.decoder, CodedDecoder) and attempt.decoder.ragged


def obstacle(attempt: Attempt) -> str | None:
    """What keeps a pool of mgcp from its file, if more reads would not help."""
    return attempt.outer.obstacle if isinstance(attempt.outer, MgcpDecoder) else None


def _explain_unconfirmed(found: str, progress: Progress) -> str:
    """For a pool of mgcp."""
    if progress.needed is None:
        return (
            f"too few reads: {found}; only --mgcp-params can tell how many are needed. If reads "
            "are ample, the pool may be mixed with another (separate them with 'mgctools demux'), "
            "or mgcp was given a seed (give it with --mgcp-seed)"
        )
    text = f"too few reads: {found}{_against_the_need(progress)}"
    if progress.recovered >= progress.needed:
        text += ". If reads are ample, --mgcp-params may be another pool's: try --mgcp without it"
    return text


def _against_the_need(progress: Progress) -> str:
    if progress.needed is None:
        return "; how many are needed is not known until the header is read"
    if progress.recovered < progress.needed:
        return f", and at least {progress.needed:,} are needed"
    if shortfall := sum(progress.shortfalls):
        return (
            f" and {progress.needed:,} needed, but some packets still lack {shortfall:,} "
            "between them"
        )
    return f" and {progress.needed:,} needed, but too many are wrong"


def _explain_no_pool(intake: Intake, search: LayoutSearch) -> str:
    reads = counted(intake.reads, "read")
    if not intake.reads:
        return "the input holds no reads"
    if intake.reads == intake.passed_over:
        return f"too few reads: of {reads}, none could be an oligo"
    if not (search.whitened or search.known):
        return (
            f"0 oligos recovered: of {reads}, none could be proved to be mgcp's. They are too few "
            "or too noisy, still carry primers (give those to 'mgctools demux'), or need mgcp's "
            "--codebook or --mgcp-seed. Padded oligos without an inner code also need --length "
            "and --inner-parities 0"
        )
    if not search.whitened:
        return (
            f"0 oligos recovered: of {reads}, none fits the layout given. They are too few or too "
            "noisy, still carry primers (give those to 'mgctools demux'), need another --codebook, "
            "or are of another pool (--mgcp alone finds the layout from the reads)"
        )
    what = "the layout given" if search.known else "any layout"
    return (
        f"0 oligos recovered: of {reads}, none fits {what}. They are too "
        "few or too noisy, are of another pool (for one written by mgcp, give --mgcp or "
        "--mgcp-params), or are too few to show their primers (give those to 'mgctools demux')"
    )
