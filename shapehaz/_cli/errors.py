"""The command's own error, which it shows as a line of text, as it does a file's."""


class CommandError(Exception):
    """Something for the user to put right."""
