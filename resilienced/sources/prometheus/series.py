"""Read port states from the series of one Prometheus poll, and find the series that contradict each other."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from resilienced.kernel.solver import Ints
from resilienced.sources.events import PortEvent
from resilienced.sources.labels import STATE_LABEL, STATE_NUMBERS, LabelledEnd

Series = frozenset[tuple[str, str]]

_MAX_SHOWN = 4
_UP = STATE_NUMBERS["up"]


class PortSample(NamedTuple):
    """The state that one series gives for a port."""

    series: Series
    port: Series
    """These are the series' labels, without any that names a state."""
    event: PortEvent


def known_states(
    values: Mapping[Series, float], up_values: Collection[float], down_values: Collection[float]
) -> Iterator[tuple[Series, Series, bool]]:
    """Yield each series that gives a state, its labels without the state's, and whether that state is down.

    A state set has a series for each state, and the one with the value 1 applies. An info metric has only that series.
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
    """The samples of one poll, grouped by the link ends that they cover in one topology."""

    def __init__(self, ifindexes: Ints) -> None:
        self._ifindexes = ifindexes
        self._samples: list[tuple[PortSample, frozenset[LabelledEnd]]] = []
        self._by_end: defaultdict[LabelledEnd, list[PortSample]] = defaultdict(list)

    def add(self, sample: PortSample, ends: frozenset[LabelledEnd]) -> None:
        self._samples.append((sample, ends))
        for end in ends:
            self._by_end[end].append(sample)

    def verdicts(self) -> Iterator[tuple[PortSample, str]]:
        """Yield each sample to submit with an empty string, and each to report as unmatched with the reason."""
        accepted: dict[LabelledEnd, set[Series]] = {}
        for sample, ends in self._samples:
            for end in sorted(ends - accepted.keys()):
                samples = self._by_end[end]
                if _disagree(samples):
                    samples = self._with_ifindex_of(end, samples)
                if _disagree(samples):
                    reason = _ambiguity(samples)
                    # Both ends of a link, or all members of a LAG, can share one conflict. It is reported once.
                    if not any(accepted.get(other) == set() for other in ends):
                        yield next(each for each in samples if each.event.down), reason
                    samples = []
                accepted[end] = {each.series for each in samples}
            if all(sample.series in accepted[end] for end in ends):
                untimed = sample.event.at_s is None
                yield sample, _missing_time(sample) if untimed else ""

    def _with_ifindex_of(self, end: LabelledEnd, samples: list[PortSample]) -> list[PortSample]:
        """If the topology's ifIndex for this end is in one of the samples, leave out those with another."""
        ifindex = 0 if end.bundle else self._ifindexes.item(2 * end.link + end.side)
        if ifindex and any(each.event.ifindex == ifindex for each in samples):
            return [each for each in samples if each.event.ifindex in (ifindex, 0)]
        return samples


def _disagree(samples: list[PortSample]) -> bool:
    return len({each.event.down for each in samples}) > 1


def _ambiguity(samples: list[PortSample]) -> str:
    shared = frozenset.intersection(*(each.series for each in samples))
    sides = []
    for down in (False, True):
        shown = sorted(_show(each.series - shared) for each in samples if each.event.down == down)
        more = " and more" if len(shown) > _MAX_SHOWN else ""
        sides.append(f"{'down' if down else 'up'} by {' and '.join(shown[:_MAX_SHOWN])}{more}")
    return (
        f"ambiguous: {_show(shared)} is {', and '.join(sides)}; "
        "leave the wrong series out of the query, or set a_ifindex or b_ifindex on the link"
    )


def _missing_time(sample: PortSample) -> str:
    return f"time_query gives no time for {_show(sample.series)}; make it give every series of the query"


def _show(series: Series) -> str:
    return "{" + ",".join(f'{name[:100]}="{text[:100]}"' for name, text in sorted(series)[:20]) + "}"
