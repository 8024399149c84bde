"""Which of a patch panel's ports a signal leaves by, as far as a list of cables can tell.

Such a list lacks the panel's inner wiring. Two layouts are taken as evident: each front port has a rear port of the
same number, or all front ports share the one rear port that has a cable.
"""

import re
from typing import NamedTuple

PORT, FRONT, REAR, CIRCUIT = "port", "front", "rear", "circuit"
_SIDE_WORD = re.compile(r"front|rear|back|^[fr](?=[ _-]?[0-9])|port|\W|_|(?<![0-9])0+(?=[0-9])", re.IGNORECASE)


class Plug(NamedTuple):
    """What one end of a cable is attached to."""

    kind: str
    owner: str
    """A device, or a circuit."""
    name: str
    """A port's name, or a circuit's side."""


def _number(plug: Plug) -> str:
    return _SIDE_WORD.sub("", plug.name).lower()


class Panel:
    def __init__(self, plugs: list[Plug]) -> None:
        self._fronts = {_number(plug): plug for plug in plugs if plug.kind == FRONT}
        self._rears = {_number(plug): plug for plug in plugs if plug.kind == REAR}
        self._is_clear = len(self._fronts) + len(self._rears) == len(plugs)
        self._is_one_to_one = self._fronts.keys() <= self._rears.keys()

    def through(self, plug: Plug, positions: list[str]) -> Plug | None:
        """`positions` holds the front ports by which the trunks that are being followed were entered."""
        if not self._is_clear or not (self._is_one_to_one or len(self._rears) == 1):
            return None
        if plug.kind == FRONT:
            positions.append(_number(plug))
            return self._rears[_number(plug)] if self._is_one_to_one else next(iter(self._rears.values()))
        position = positions.pop() if positions else None
        if self._is_one_to_one:
            return self._fronts.get(_number(plug))
        return self._fronts.get(position) if position is not None else None
