"""The failures that a user can cause, each with the exit status of its kind, and the warning."""


class MgcError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class InputError(MgcError):
    """The input is malformed, incomplete or not what the command works on."""


class UsageError(MgcError, ValueError):
    """The options are impossible or contradict each other."""

    exit_status = 2


class NotRecoverableError(MgcError):
    """These reads do not determine the file."""

    exit_status = 3


class MgcWarning(UserWarning):
    """Something that the user should know of a result. The commands print the same texts."""
