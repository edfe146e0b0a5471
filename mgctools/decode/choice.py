"""Which of a tube's files is meant, when one is asked for."""

from collections.abc import Callable
from dataclasses import replace

from mgctools.core.phrases import first_few
from mgctools.decode.recovery import decode_reads
from mgctools.decode.result import Decoding
from mgctools.decode.tube import PoolOutcome, Tube
from mgctools.design.primers import reverse_complement
from mgctools.reads.census.summary import MAIN_SHARE, Census


def recover_one(
    tube: Tube,
    wanted: bytes | None = None,
    on_pause: Callable[[], None] = lambda: None,
    *,
    live: bool = False,
) -> PoolOutcome:
    """The file that is `wanted`, or else the only one, or the one with most of the reads.

    Where there is none, the decoding's `failure` says what the tube holds. A `live` run is not
    followed to its end for the sake of pools that seem foreign.
    """
    done: dict[int | None, Decoding] = {}
    for outcome in tube.outcomes(on_pause):
        done[outcome.pool] = outcome.decoding
        if wanted is not None:
            if outcome.decoding.file == wanted:
                return outcome
            continue
        files = {one.file for one in done.values()} - {None}
        main = _main(_sizes(tube, done, live))
        if any(pool in done for pool in main) or (not main and len(files) > 1):
            break
    census, sizes = tube.census(), _sizes(tube, done, live)
    if not sizes:
        failure = explain_nothing(tube, done)
        return PoolOutcome(None, replace(_largest(done), failure=failure, reads=census.reads))
    pool = max(sizes, key=sizes.__getitem__)
    # One file may have been ordered twice, under two tags.
    copies = all(one in done and done[one].file for one in sizes)
    copies = copies and len({done[one].file for one in sizes}) == 1
    if not (_main(sizes) or copies or wanted is not None):
        pool = pool if pool in done else next(iter(done))
        failure = _ask_which(census, sizes, tube.tag)
        refused = replace(done[pool], file=None, failure=failure, packet_file=None, warnings=())
        return PoolOutcome(pool, replace(refused, checksum_verified=False, mixed_files=True))
    if copies or not (others := [one for one in sizes if one != pool]):
        return PoolOutcome(pool, done[pool])
    warning = (
        "the reads hold more than one file, and this is only the one with most of them; choose "
        f"another with --tag, or recover all with -o FOLDER/: {_names(census, others)}"
    )
    decoding = done[pool]
    return PoolOutcome(
        pool, replace(decoding, warnings=(*decoding.warnings, warning), mixed_files=True)
    )


def _sizes(tube: Tube, done: dict[int | None, Decoding], live: bool) -> dict[int | None, int]:
    """The reads of each pool that is a file, or may yet prove to be one."""
    census, progress = tube.census(), tube.progress()
    foreign = tube.seem_foreign() if live and not tube.read_to_the_end else []
    sizes: dict[int | None, int] = {
        pool.number: pool.payloads
        for pool in census.pools
        if pool.number in progress and pool not in foreign
        if pool.ours or pool.number not in done or done[pool.number].layout
    }
    # Reads without sites are foreign DNA until they show otherwise.
    if None in progress and (progress[None].needed or (None in done and done[None].layout)):
        sizes[None] = census.untrimmed
    return sizes


def _main(sizes: dict[int | None, int]) -> list[int | None]:
    return [pool for pool, reads in sizes.items() if reads >= MAIN_SHARE * sum(sizes.values())]


def _names(census: Census, pools: list[int | None]) -> str:
    labels = {pool.number: f"--tag {census.label(pool)}" for pool in census.pools}
    names = [labels[pool] if pool is not None else "one without sites" for pool in pools]
    return first_few(names)


def _ask_which(census: Census, sizes: dict[int | None, int], tag: str) -> str:
    lines = census.lines([pool for pool in census.pools if pool.number in sizes])
    lines += [f"without sites: {sizes[None]:,} reads"] if None in sizes else []
    which = f"more than one file has the tag {tag}" if tag else "the reads hold more than one file"
    how = "give more of the bases after it" if tag else "choose one with --tag"
    return "\n  ".join([f"{which}; {how}, or recover all {len(sizes):,} with -o FOLDER/", *lines])


def _largest(done: dict[int | None, Decoding]) -> Decoding:
    return max(done.values(), key=lambda one: one.reads) if done else decode_reads([])


def explain_nothing(tube: Tube, done: dict[int | None, Decoding]) -> str:
    """For a tube in which no pool proved to be a file."""
    if tube.mistake:
        return tube.mistake
    census, cause = tube.census(), str(_largest(done).failure)
    if not census.reads:
        return cause
    if not done:
        cause = (
            f"no pool was found in {census.reads:,} reads: none is an oligo of mgctools, and "
            "they do not repeat as a pool's do. (For a pool written by mgcp, give --mgcp or "
            "--mgcp-params.)"
        )
    if tube.tag and not any(pool.bears(tube.tag) for pool in census.pools):
        cause = _explain_absent_tag(census, tube.tag)
    return "\n  ".join([cause, *tube.what_was_seen()])


def _explain_absent_tag(census: Census, tag: str) -> str:
    if not census.pools:
        return f"no primer sites were found, and so no tag {tag}; trimmed reads need none"
    absent, other_strand = f"no file in these reads has the tag {tag}", reverse_complement(tag)
    if any(pool.bears(other_strand) for pool in census.pools):
        return f"{absent}, but one has its reverse complement; for that, give --tag {other_strand}"
    return (
        f"{absent}. If it has under one read in a hundred, or differs from another tag by one "
        "base, give the primers and tags to demux"
    )
