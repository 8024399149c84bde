"""The steady clock, on which the daemon dates every observation and sets every deadline.

Setting the time of day does not move it. Times of day are converted as they come in, and as they are shown or stored.
"""

import time

_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # The first goes on while the host sleeps.


def steady_s() -> float:
    """Read the steady clock, which is the same in all of a host's processes."""
    return time.clock_gettime(_STEADY)


def wall_offset_s() -> float:
    """Return what must be added to a steady time, at present, to give the time of day."""
    return time.time() - steady_s()
