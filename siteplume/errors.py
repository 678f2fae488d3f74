"""The errors that a user can put right."""


class SiteplumeError(Exception):
    """An input cannot be used. The message is one line that names the input and the cause."""


class UsageError(SiteplumeError, ValueError):
    """An argument is wrong in itself, whatever the files hold."""
