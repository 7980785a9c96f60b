"""The errors that users see. Each message stands alone, without a traceback."""


class SodtaError(Exception):
    """Something failed that is not the input's fault. The command line exits with status 1."""


class InputError(SodtaError, ValueError):
    """Bad input, named by file and id. The command line exits with status 2."""


class SumoError(SodtaError):
    """SUMO failed or died. The message holds SUMO's own words."""


class DiskFullError(SodtaError):
    """There was no room to write to the file or folder that is its one argument."""

    def __str__(self) -> str:
        return (
            f"The disk is full: no space left for {self.args[0]}. Free some, and the same command goes on "
            "from what was finished."
        )
