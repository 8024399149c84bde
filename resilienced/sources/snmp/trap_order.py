"""Put traps in the order in which they were first sent, by the sysUpTime that each carries.

An inform is resent until it is acknowledged, so an old one can arrive after a newer one. But a lower uptime may also
mean a reboot, a wrapped counter or a poor clock, and a real event that is dropped never comes again. So a message is
stale only when nothing else explains it, and a stale message is not remembered. Whatever a device's clock does, its
messages are accepted again within `MAX_RETRY_DELAY_S`.

All times are on the caller's monotonic clock.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from resilienced.support.latest import keep_latest

MAX_RETRY_DELAY_S = 300
MAX_REMEMBERED = 10_000
_MAX_INFORMS = 8
_TICKS_PER_S, _WRAP = 100, 2**32
_DRIFT = 0.01  # This is a hundred times the drift of a poor crystal.
_JITTER_S = 1.0
_CLOCK_TRUSTED_S = 600


class TrapStamp(NamedTuple):
    """The parts of a trap or inform by which it is ordered."""

    uptime: int
    """This is sysUpTime in hundredths of a second. Agents without a clock send 0."""
    down: bool
    inform_id: int | None = None


class StaleTrap(Exception):
    """A message repeats or precedes one that was already accepted."""


class _UptimeSample(NamedTuple):
    """A device's uptime, and the latest time on our clock at which it can have had that value."""

    uptime: int
    at_s: float

    def until_s(self, uptime: int) -> float:
        """Return the device's seconds from this sample to `uptime`, by the shorter way round the 32-bit counter."""
        return ((uptime - self.uptime + _WRAP // 2) % _WRAP - _WRAP // 2) / _TICKS_PER_S

    def age_s(self, uptime: int, now_s: float) -> float:
        """Return how long ago the same clock showed `uptime`."""
        return now_s - self.at_s - self.until_s(uptime)

    def is_same_boot(self, uptime: int, now_s: float) -> bool:
        may_have_rebooted = self.until_s(uptime) < 0 and uptime / _TICKS_PER_S <= now_s - self.at_s
        return abs(self.age_s(uptime, now_s)) <= MAX_RETRY_DELAY_S and not may_have_rebooted


@dataclass(slots=True)
class _PortHistory:
    """The latest messages from one device about one port or neighbour."""

    sent_s: float = float("-inf")
    latest: _UptimeSample | None = None
    previous_boot: _UptimeSample | None = None
    informs: dict[int, tuple[TrapStamp, float]] = field(default_factory=dict)
    """The key is the request id, so an agent that uses only one id overwrites its entry and is not taken to repeat."""

    def is_stale(self, stamp: TrapStamp, now_s: float) -> bool:
        if stamp.inform_id in self.informs:
            earlier, received_s = self.informs[stamp.inform_id]
            if earlier == stamp and now_s - received_s <= MAX_RETRY_DELAY_S:
                return True
        if not stamp.uptime or not self.latest:
            return False
        if self.latest.is_same_boot(stamp.uptime, now_s):
            return self.latest.until_s(stamp.uptime) < 0
        if self.previous_boot and stamp.uptime - self.latest.uptime > MAX_RETRY_DELAY_S * _TICKS_PER_S:
            # The uptime is too high for this boot. It is stale if the previous boot's clock dates it before the latest.
            return now_s - self.latest.at_s < self.previous_boot.age_s(stamp.uptime, now_s) <= MAX_RETRY_DELAY_S
        return False

    def record(self, stamp: TrapStamp, now_s: float, sent_s: float) -> None:
        self.sent_s = sent_s
        if stamp.inform_id is not None:
            keep_latest(self.informs, stamp.inform_id, (stamp, now_s), _MAX_INFORMS)
        if stamp.uptime:
            if self.latest and not self.latest.is_same_boot(stamp.uptime, now_s):
                self.previous_boot = self.latest
            self.latest = _UptimeSample(stamp.uptime, sent_s)
        else:
            self.latest = self.previous_boot = None


@dataclass(slots=True)
class _DeviceClock:
    """A device's uptime, as of its last message that arrived promptly."""

    sample: _UptimeSample
    keeps_time: bool = False
    """This is true once it has been seen to run at the same rate as our clock."""

    def delay_s(self, stamp: TrapStamp, now_s: float) -> float:
        """Return the least time that the message can have been delayed, or 0 if that is unknown. Updates the clock."""
        passed_s, run_s = now_s - self.sample.at_s, self.sample.until_s(stamp.uptime)
        age_s, tolerance_s = passed_s - run_s, _JITTER_S + _DRIFT * max(passed_s, abs(run_s))
        if passed_s > _CLOCK_TRUSTED_S or not self.sample.is_same_boot(stamp.uptime, now_s):
            self.keeps_time = False
        elif run_s < 0 or (age_s > tolerance_s and self.keeps_time and stamp.inform_id is not None):
            # Traps are never resent, so if a device's newest trap looks late, its clock has more likely stalled.
            return max(age_s - tolerance_s, 0)
        elif abs(age_s) > tolerance_s:
            self.keeps_time = False
        elif abs(age_s) + 1 / _TICKS_PER_S <= _DRIFT * run_s:
            self.keeps_time = True
        self.sample = _UptimeSample(stamp.uptime, now_s)
        return 0


class TrapOrder:
    """Rejects stale traps and informs, and works out how late the others are."""

    def __init__(self) -> None:
        self._histories: dict[Hashable, _PortHistory] = {}
        self._clocks: dict[Hashable, _DeviceClock] = {}

    def admit(self, origin: Hashable, subject: Hashable, stamp: TrapStamp, now_s: float) -> float:
        """Record a message about a port or neighbour, and return its least delay in seconds. Raises StaleTrap."""
        history = self._histories.get((origin, subject)) or _PortHistory()
        if history.is_stale(stamp, now_s):
            raise StaleTrap
        late_s = 0.0
        if stamp.uptime:
            clock = self._clocks.get(origin) or _DeviceClock(_UptimeSample(stamp.uptime, now_s))
            keep_latest(self._clocks, origin, clock, MAX_REMEMBERED)
            # The message before may have been late without our knowing. This one must still be dated after it.
            late_s = max(min(clock.delay_s(stamp, now_s), now_s - history.sent_s - _JITTER_S), 0)
        history.record(stamp, now_s, now_s - late_s)
        keep_latest(self._histories, (origin, subject), history, MAX_REMEMBERED)
        return late_s
