"""Errors meant for users. Each message names the file or entity, the place, and the way out."""


class NsprocError(Exception):
    """Something that the user can put right. The command line prints the message and exits with 1."""


class UsageError(NsprocError):
    """The call itself is wrong: an option, a parameter or their combination. Exit status 2."""


class FormatError(NsprocError):
    """A file cannot be read or written as asked."""


class DataError(NsprocError):
    """The data cannot support what was asked of them."""


class NewerVersionError(NsprocError):
    """Someone saved a newer version than the one that was edited. Nothing was overwritten."""


class NsprocWarning(UserWarning):
    """A result was made, and there is something about it that the user should know."""
