"""Work out which port of a patch panel a signal leaves by, as far as a list of cables shows it.

Such a list lacks the panel's internal wiring. Two layouts are taken as evident: each front port has a rear port of the
same number, or all front ports share the one rear port that has a cable.
"""

import re
from typing import NamedTuple

PORT, FRONT, REAR, CIRCUIT = "port", "front", "rear", "circuit"
_SIDE_WORD = re.compile(r"front|rear|back|^[fr](?=[ _-]?[0-9])|port|\W|_|(?<![0-9])0+(?=[0-9])", re.IGNORECASE)


class CableEnd(NamedTuple):
    """This is what one end of a cable is attached to."""

    kind: str
    owner: str
    """This is the name of a device or of a circuit."""
    name: str
    """This is a port's name, or a circuit's side, which is A or Z."""


def _number(port: CableEnd) -> str:
    return _SIDE_WORD.sub("", port.name).lower()


class Panel:
    """A Panel infers the wiring of one patch panel from the ports that have cables."""

    def __init__(self, ports: list[CableEnd]) -> None:
        self._fronts = {_number(port): port for port in ports if port.kind == FRONT}
        self._rears = {_number(port): port for port in ports if port.kind == REAR}
        self._has_distinct_numbers = len(self._fronts) + len(self._rears) == len(ports)
        self._is_one_to_one = self._fronts.keys() <= self._rears.keys()

    def through(self, port: CableEnd, positions: list[str]) -> CableEnd | None:
        """Return the port on the other side of the panel, or None if it is not evident.

        `positions` is a stack, which holds the front ports by which the path entered the trunks that it is still in.
        """
        if not self._has_distinct_numbers or not (self._is_one_to_one or len(self._rears) == 1):
            return None
        if port.kind == FRONT:
            positions.append(_number(port))
            return self._rears[_number(port)] if self._is_one_to_one else next(iter(self._rears.values()))
        position = positions.pop() if positions else None
        if self._is_one_to_one:
            return self._fronts.get(_number(port))
        return self._fronts.get(position) if position is not None else None
