"""Putting traps in the order they were made, by the sysUpTime that each carries.

An inform is sent again until it is acknowledged, so an old one can arrive after a newer. But a lower uptime may also
mean a reboot, a wrapped counter or a poor clock, and a real event that is dropped never comes again. So a message is
stale only when nothing else explains it, and one that is stale is not remembered: whatever a device's clock does,
it is believed again within `LATEST_RETRY_S`.

All times are the caller's monotonic clock.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from resilienced.support.latest import keep_latest

LATEST_RETRY_S = 300
MOST_REMEMBERED = 10_000
_MOST_INFORMS = 8
_TICKS_PER_S, _WRAP = 100, 2**32
_DRIFT = 0.01  # A hundred times that of a poor crystal.
_JITTER_S = 1.0
_CLOCK_TRUSTED_S = 600


class Stamp(NamedTuple):
    """What a message has that can order it."""

    uptime: int
    """In ticks. 0 is what agents without a clock send."""
    down: bool
    inform_id: int | None = None


class Stale(Exception):
    """A message that repeats or precedes one already taken."""


class _Reading(NamedTuple):
    """A device's uptime, and the latest time at which it can have been that."""

    uptime: int
    at_s: float

    def until_s(self, uptime: int) -> float:
        """The device's seconds from this reading to `uptime`, by the shorter way round the 32-bit counter."""
        return ((uptime - self.uptime + _WRAP // 2) % _WRAP - _WRAP // 2) / _TICKS_PER_S

    def age_s(self, uptime: int, now_s: float) -> float:
        """How long ago the same clock showed `uptime`."""
        return now_s - self.at_s - self.until_s(uptime)

    def is_same_boot(self, uptime: int, now_s: float) -> bool:
        may_have_rebooted = self.until_s(uptime) < 0 and uptime / _TICKS_PER_S <= now_s - self.at_s
        return abs(self.age_s(uptime, now_s)) <= LATEST_RETRY_S and not may_have_rebooted


@dataclass(slots=True)
class _Subject:
    """What one device last said of one port or neighbour."""

    made_s: float = float("-inf")
    latest: _Reading | None = None
    boot_before: _Reading | None = None
    informs: dict[int, tuple[Stamp, float]] = field(default_factory=dict)
    """By request id, so that an agent that has only one id overwrites its own entry and is never thought to repeat."""

    def is_stale(self, stamp: Stamp, now_s: float) -> bool:
        if stamp.inform_id in self.informs:
            earlier, heard_s = self.informs[stamp.inform_id]
            if earlier == stamp and now_s - heard_s <= LATEST_RETRY_S:
                return True
        if not stamp.uptime or not self.latest:
            return False
        if self.latest.is_same_boot(stamp.uptime, now_s):
            return self.latest.until_s(stamp.uptime) < 0
        if self.boot_before and stamp.uptime - self.latest.uptime > LATEST_RETRY_S * _TICKS_PER_S:
            # Too high for this boot. By the clock of the one before, was it made before what we have?
            return now_s - self.latest.at_s < self.boot_before.age_s(stamp.uptime, now_s) <= LATEST_RETRY_S
        return False

    def take(self, stamp: Stamp, now_s: float, made_s: float) -> None:
        self.made_s = made_s
        if stamp.inform_id is not None:
            keep_latest(self.informs, stamp.inform_id, (stamp, now_s), _MOST_INFORMS)
        if stamp.uptime:
            if self.latest and not self.latest.is_same_boot(stamp.uptime, now_s):
                self.boot_before = self.latest
            self.latest = _Reading(stamp.uptime, made_s)
        else:
            self.latest = self.boot_before = None


@dataclass(slots=True)
class _Clock:
    """A device's uptime, as of its last message that came promptly."""

    reading: _Reading
    keeps_time: bool = False
    """Whether it has been seen to run at the rate of ours."""

    def read(self, stamp: Stamp, now_s: float) -> float:
        """The least time that the message can have been on its way, or 0 if that cannot be told."""
        passed_s, run_s = now_s - self.reading.at_s, self.reading.until_s(stamp.uptime)
        age_s, doubt_s = passed_s - run_s, _JITTER_S + _DRIFT * max(passed_s, abs(run_s))
        if passed_s > _CLOCK_TRUSTED_S or not self.reading.is_same_boot(stamp.uptime, now_s):
            self.keeps_time = False
        elif run_s < 0 or (age_s > doubt_s and self.keeps_time and stamp.inform_id is not None):
            # Nobody sends a trap again, so a device's newest that looks late is more likely a clock that stalled.
            return max(age_s - doubt_s, 0)
        elif abs(age_s) > doubt_s:
            self.keeps_time = False
        elif abs(age_s) + 1 / _TICKS_PER_S <= _DRIFT * run_s:
            self.keeps_time = True
        self.reading = _Reading(stamp.uptime, now_s)
        return 0


class TrapOrder:
    def __init__(self) -> None:
        self._subjects: dict[Hashable, _Subject] = {}
        self._clocks: dict[Hashable, _Clock] = {}

    def admit(self, origin: Hashable, about: Hashable, stamp: Stamp, now_s: float) -> float:
        """How many seconds late the message is known to be, at least. Raises Stale."""
        subject = self._subjects.get((origin, about)) or _Subject()
        if subject.is_stale(stamp, now_s):
            raise Stale
        late_s = 0.0
        if stamp.uptime:
            clock = self._clocks.get(origin) or _Clock(_Reading(stamp.uptime, now_s))
            keep_latest(self._clocks, origin, clock, MOST_REMEMBERED)
            # The message before may have been late without our knowing. This one must still be dated after it.
            late_s = max(min(clock.read(stamp, now_s), now_s - subject.made_s - _JITTER_S), 0)
        subject.take(stamp, now_s, now_s - late_s)
        keep_latest(self._subjects, (origin, about), subject, MOST_REMEMBERED)
        return late_s
