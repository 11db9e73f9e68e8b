"""Errors that a user can put right. The command line prints them without a traceback and exits 2."""


class InputError(ValueError):
    """A file, option or value is wrong. The message names it and gives the cause."""


class DeviceError(InputError):
    """A port or device is missing or is not what the rig file says. The message gives the cause and the remedy."""
