"""What can go wrong. A file that cannot be read or written raises the usual `OSError`."""


class Error(Exception):
    """The base of quasileap's exceptions."""


class UsageError(Error, ValueError):
    """A setting is out of range, or contradicts another."""


class ModelError(Error):
    """The model is malformed or unsupported, or lacks a name that was asked for."""


class RunError(Error):
    """A run failed on the way, ran out of time, or its method cannot honour the model."""


class DataError(Error):
    """A stored result or part is malformed, or parts do not belong together."""


class ResultWarning(UserWarning):
    """Something that must be known before trusting a result."""
