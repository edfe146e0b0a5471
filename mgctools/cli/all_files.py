"""`mgctools decode -o FOLDER/`: every file of a tube, each named after its tag."""

from pathlib import Path
from typing import TYPE_CHECKING

from mgctools.cli.run import Run
from mgctools.cli.tube import RawReads, listed
from mgctools.core.errors import NotRecoverableError
from mgctools.streams.files import open_output

if TYPE_CHECKING:
    from mgctools.decode.outer import Progress
    from mgctools.decode.result import Decoding
    from mgctools.decode.tube import Tube

_WITHOUT_SITES = "untagged"


def save_all(run: Run, reads: RawReads, tube: "Tube", folder: Path) -> None:
    """Each is written as soon as it is whole. Raises NotRecoverableError if any is lost."""
    from mgctools.archive.extraction import check_folder
    from mgctools.decode.choice import explain_nothing

    check_folder(folder)
    names: dict[int | None, str] = {}
    done: dict[int | None, Decoding] = {}
    files = run.results["files"] = []
    for pool, decoding in tube.outcomes(lambda: reads.show_progress(tube)):
        done[pool], census = decoding, tube.census()
        found = next((one for one in census.pools if one.number == pool), None)
        if decoding.layout or (found and found.ours):
            names[pool] = _unused(census.label(found) if found else _WITHOUT_SITES, names)
            path = folder / f"{names[pool]}.bin" if decoding.file is not None else None
            outcome = {"name": names[pool], "path": path, "error": decoding.failure}
            files.append(outcome | (found.describe() if found else {}) | decoding.describe())
            run.warn(*(f"{names[pool]}: {warning}" for warning in decoding.warnings))
            if path:
                files[-1]["bytes"] = _save(run, path, decoding)
        if reads.is_watching and names and all(one.complete for one in _files(tube)):
            break
    reads.sum_up(tube, list(names), tube.read_to_the_end)
    if not names:
        raise NotRecoverableError(explain_nothing(tube, done))
    if lost := [f"\n  {file['name']}: {file['error']}" for file in files if file["error"]]:
        raise NotRecoverableError(
            f"{len(lost):,} of {len(files):,} files could not be recovered{listed(lost, '')}"
        )


def _files(tube: "Tube") -> list["Progress"]:
    """How far each pool has come that is a file, or may be."""
    doubtful = [None, *(pool.number for pool in tube.seem_foreign())]
    return [one for pool, one in tube.progress().items() if pool not in doubtful or one.needed]


def _unused(name: str, names: dict[int | None, str]) -> str:
    """Pools that differ only in their forward sites have the same tag."""
    same = sum(other.partition("-")[0] == name for other in names.values())
    return f"{name}-{same + 1}" if same else name


def _save(run: Run, path: Path, decoding: "Decoding") -> int:
    path.parent.mkdir(parents=True, exist_ok=True)
    run.check_outputs([path])
    with open_output(path, compress=False) as stream:
        stream.writelines((content := decoding.verified_file()).pieces())
    verified = ", checksum verified" * decoding.checksum_verified
    run.say(f"{path}: {len(content):,} bytes recovered{verified}")
    return len(content)
