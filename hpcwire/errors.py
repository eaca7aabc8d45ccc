"""The failures that hpcwire explains in one plain message, each with its exit status."""


class HpcwireError(Exception):
    """A run could not go on. The message names the cause; finished work is kept."""

    exit_status = 1


class InputError(HpcwireError, ValueError):
    """A setting, a file or the launch is wrong."""

    exit_status = 2


class Stopped(HpcwireError):
    """The run stopped at a checkpoint. Run it again to go on."""

    exit_status = 75
