"""The moment at which a run is cut short."""

import math
import time

from matchcover.jobs.options import Options


class TimeLimit:
    """When the nodes are to wind up: at a time on the real clock, or once interrupted."""

    def __init__(self, options: Options) -> None:
        self.interrupted = False
        self.can_wind_up = False  # Whether the nodes have begun, and this process can stop them.
        self._at = options.began_at + (options.time_limit_seconds or math.inf)

    def interrupt(self) -> None:
        """Safe in a signal handler."""
        self.interrupted = True

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else max(self._at - time.monotonic(), 0.0)
