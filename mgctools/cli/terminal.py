"""Messages and progress on a terminal that the other commands of a pipe write to as well.

There is one bar, on the cursor's line, drawn by whichever command holds a lock on the terminal. A
message erases that line first. Each is one write, and the cursor never moves up, so no command can
spoil another's text.
"""

import fcntl
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_ERASE_LINE = "\r\x1b[2K"
_REDRAW_SECONDS = 0.1
"""Smooth to the eye, and next to free."""
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f]")


def can_draw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


def tell(command: str, message: str) -> None:
    """Print a line on standard error. That nobody listens there is no reason to stop."""
    _write(f"{_ERASE_LINE * can_draw()}mgctools {command}: {message}\n")


def is_text(content: bytes) -> bool:
    """Whether a terminal would show these bytes, and not obey them."""
    try:
        return not _CONTROL.search(content.decode())
    except UnicodeDecodeError:
        return False


class Bar:
    """Shows the task that last advanced, so a command that waits for its input shows nothing."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import Progress

        self._progress = Progress(console=Console(stderr=True))  # Never started: it only renders.
        self._due = 0.0
        self._shown = False

    @contextmanager
    def task(self, label: str, total: int | None) -> Iterator[Callable[..., None]]:
        """Yields `advance(steps, total=None)`."""
        number = self._progress.add_task(label, total=total)
        task = self._progress.tasks[-1]

        def advance(steps: int, total: int | None = None) -> None:
            self._progress.update(number, advance=steps, total=total)
            if time.monotonic() >= self._due and _lock_terminal():
                self._due, self._shown = time.monotonic() + _REDRAW_SECONDS, True
                console = self._progress.console
                with console.capture() as text:
                    console.print(self._progress.make_tasks_table([task]))
                _write(_ERASE_LINE + text.get().partition("\n")[0] + "\r")

        try:
            yield advance
        finally:
            self._progress.remove_task(number)
            self.clear()

    def clear(self) -> None:
        """Erase the bar, and leave the line to another command."""
        if self._shown:
            self._due, self._shown = 0.0, False
            _write(_ERASE_LINE)
            with suppress(OSError):
                fcntl.lockf(sys.stderr, fcntl.LOCK_UN)


def _lock_terminal() -> bool:
    """False if another process has the lock. Where terminals cannot be locked, bars take turns."""
    try:
        fcntl.lockf(sys.stderr, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def _write(text: str) -> None:
    with suppress(OSError):
        sys.stderr.write(text)
        sys.stderr.flush()
