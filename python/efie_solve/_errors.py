"""Warnings, and the one exception that Python has no kind for."""


class EfieWarning(UserWarning):
    """A reason to doubt a result, or something that was repaired or retried."""

    kind: str = ""
    """As in `summary.json`, such as "coarse_mesh"."""


class ConvergenceWarning(EfieWarning):
    """A solve missed its tolerance or its accuracy. The command line would exit with 3."""


class FileError(OSError, ValueError):
    """A file is malformed, or cannot be read or written."""
