"""What the series of one poll say, alone and together."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from resilienced.kernel.solver import Ints
from resilienced.sources.events import PortEvent
from resilienced.sources.labels import STATE_LABEL, STATE_NUMBERS, LabelledEnd

Series = frozenset[tuple[str, str]]

_MOST_SHOWN = 4
_UP = STATE_NUMBERS["up"]


class PortSample(NamedTuple):
    series: Series
    port: Series
    """The series' labels, less any that names a state."""
    event: PortEvent


def known_states(
    values: Mapping[Series, float], up_values: Collection[float], down_values: Collection[float]
) -> Iterator[tuple[Series, Series, bool]]:
    """Each series that gives a state, its labels less any that names a state, and whether the state is down.

    A state set has a series for each state, of which the one at 1 holds. An info metric has only that one.
    """
    # Where 1 is not up, the query picks a state itself, such as "down", and the values say what it means.
    reads_names = _UP in up_values
    members: dict[Series, tuple[Series, str]] = {}
    for series, value in values.items():
        if reads_names and value in (0, 1) and (name := dict(series).get(STATE_LABEL)):
            members[series] = series - {(STATE_LABEL, name)}, name
    n_members = Counter(port for port, _ in members.values())
    for series, value in values.items():
        port, name = members.get(series, (series, ""))
        number: float | None = value
        if name and value == 1:
            number = _UP if name == str(_UP) else STATE_NUMBERS.get(name)
        elif name and not (name == "up" and n_members[port] == 1):  # Picked alone, "up" is a plain 0 or 1.
            continue
        if number in up_values or number in down_values:
            yield series, port, number not in up_values


class SampleComparison:
    """Readings by the ends that they speak for, in one topology."""

    def __init__(self, ifindexes: Ints) -> None:
        self._ifindexes = ifindexes
        self._placed: list[tuple[PortSample, frozenset[LabelledEnd]]] = []
        self._by_end: defaultdict[LabelledEnd, list[PortSample]] = defaultdict(list)

    def add(self, reading: PortSample, ends: frozenset[LabelledEnd]) -> None:
        self._placed.append((reading, ends))
        for end in ends:
            self._by_end[end].append(reading)

    def verdicts(self) -> Iterator[tuple[PortSample, str]]:
        """Each reading to submit, with an empty string, and each to show instead, with the reason."""
        believed: dict[LabelledEnd, set[Series]] = {}
        for reading, ends in self._placed:
            for end in sorted(ends - believed.keys()):
                readings = self._by_end[end]
                if _disagree(readings):
                    readings = self._with_ifindex_of(end, readings)
                if _disagree(readings):
                    objection = _ambiguity(readings)
                    # Both ends of a link, or all members of a bundle, can have one dispute.
                    if not any(believed.get(other) == set() for other in ends):
                        yield next(each for each in readings if each.event.down), objection
                    readings = []
                believed[end] = {each.series for each in readings}
            if all(reading.series in believed[end] for end in ends):
                untimed = reading.event.at_s is None
                yield reading, _lack_of_time(reading) if untimed else ""

    def _with_ifindex_of(self, end: LabelledEnd, readings: list[PortSample]) -> list[PortSample]:
        """If the topology names one of the rows, leave out those with another ifIndex."""
        ifindex = 0 if end.bundle else self._ifindexes.item(2 * end.link + end.side)
        if ifindex and any(each.event.ifindex == ifindex for each in readings):
            return [each for each in readings if each.event.ifindex in (ifindex, 0)]
        return readings


def _disagree(readings: list[PortSample]) -> bool:
    return len({each.event.down for each in readings}) > 1


def _ambiguity(readings: list[PortSample]) -> str:
    shared = frozenset.intersection(*(each.series for each in readings))
    sides = []
    for down in (False, True):
        shown = sorted(_show(each.series - shared) for each in readings if each.event.down == down)
        more = " and more" if len(shown) > _MOST_SHOWN else ""
        sides.append(f"{'down' if down else 'up'} by {' and '.join(shown[:_MOST_SHOWN])}{more}")
    return (
        f"ambiguous: {_show(shared)} is {', and '.join(sides)}; "
        "leave the wrong series out of the query, or set a_ifindex or b_ifindex on the link"
    )


def _lack_of_time(reading: PortSample) -> str:
    return f"time_query gives no time for {_show(reading.series)}; make it give every series of the query"


def _show(series: Series) -> str:
    return "{" + ",".join(f'{name[:100]}="{text[:100]}"' for name, text in sorted(series)[:20]) + "}"
