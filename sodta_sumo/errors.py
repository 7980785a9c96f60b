"""The errors that users see. Each message stands alone, without a traceback."""


class SodtaError(Exception):
    """Something failed that is not the input's fault. The command line exits with status 1."""


class InputError(SodtaError, ValueError):
    """Bad input, named by file and id. The command line exits with status 2."""


class SumoError(SodtaError):
    """SUMO failed or died. The message holds SUMO's own words."""
