"""The failures that a user can mend. The command prints them without a traceback."""


class PrecursorError(Exception):
    """The work could not be done. Exit status 1."""

    status = 1


class UsageError(PrecursorError):
    """The call or the config is wrong. Exit status 2."""

    status = 2


class StoreError(PrecursorError):
    """The store cannot be used."""
