"""The package's exceptions and warnings."""


class InputError(ValueError):
    """The data or settings cannot be used. The message gives the place and the remedy."""


class DownloadError(InputError):
    """A file is neither in the cache nor to be had from its service."""


class UnavailableError(InputError, AttributeError):
    """A fit does not have this result. It is an AttributeError too, so that hasattr answers."""


class DataWarning(UserWarning):
    """The data can be used, but something in them deserves a look."""


class SettingWarning(UserWarning):
    """A setting has no effect, or was given in a doubtful form."""


class ConvergenceWarning(UserWarning):
    """An iteration reached its limit before its tolerance."""
