"""Parse numbers, lengths and speeds as people and spreadsheets write them.

The InputError for a bad value has no subject. The caller adds one with `InputError.about`.
"""

import re
from collections.abc import Iterable
from decimal import Decimal

from resilienced.importers.network import shown
from resilienced.support.errors import InputError, Problem
from resilienced.topology.columns import parse_decimal

_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"(?<=[0-9])[ \xa0\u202f'\u2019](?=[0-9]{3}\b)")
_SPEED = re.compile(r"([0-9][0-9.,]*(?:e[+-]?[0-9]+)?) ?(?:([kmgt])(?:b(?:it)?(?:ps|/s)?|b?e|ig)?|(bps|bit/s))?", re.I)
_OPTICAL = re.compile(r"(OC|STM)-? ?([0-9]{1,4})c?", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_TIMES = re.compile(r"([0-9]{1,4}) ?[x*\xd7] ?(.+)|(.+?) ?[x*\xd7] ?([0-9]{1,4})", re.IGNORECASE)
_METRES_IN = {"km": "1000", "m": "1", "cm": "0.01", "mi": "1609.344", "ft": "0.3048", "in": "0.0254"}
_LONG_UNITS = {"km": "kilomet(er|re)s?", "m": "met(er|re)s?", "cm": "centimet(er|re)s?", "mi": "miles?"}
_LONG_UNITS |= {"ft": "f(oo|ee)t", "in": "inch(es)?"}
# A capital M alone means megabits, not metres.
LENGTH = re.compile(rf"(.*[0-9])\s*((?!M$)(?i:{'|'.join([*_METRES_IN, *_LONG_UNITS.values()])}))")
BITS_IN = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_NUMBER = re.compile(r"[+-]?[0-9.,]*[0-9](e[+-]?[0-9]+)?", re.IGNORECASE)
_NOT_A_SPEED = Problem("", "is not a speed", "write it like 10G or 100 Mbps")


def is_number(text: str) -> bool:
    """Return whether a text looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(shown(text)))


def decimal_mark(texts: Iterable[str], commas_likely: bool) -> str | None:
    """Return the decimal mark of a column, or None if its numbers all look like 1,234 and could have either."""
    ambiguous = False
    for text in texts:
        if not (match := re.search(r"(?<![0-9])[0-9][0-9.,]*[.,][0-9]+", text)):
            continue
        number, mark = match[0], match[0].rstrip("0123456789")[-1]
        if number.count(mark) > 1:
            return _OTHER_MARK[mark]
        if not _GROUPED[mark].fullmatch(number):
            return mark
        if mark == "," or commas_likely:
            ambiguous = True
    return None if ambiguous else "."


def as_decimal(text: str, mark: str = ".") -> str:
    """Rewrite a number whose decimal mark is `mark` in the form that a topology file takes."""
    whole, point, fraction = _SPACED.sub("", text.replace("\u2212", "-")).partition(mark)
    grouping = _OTHER_MARK[mark]
    if grouping in whole and not _GROUPED[grouping].fullmatch(whole):
        raise InputError.at("", f'does not have "{mark}" for its decimal mark, as others do', "write them alike")
    number = whole.replace(grouping, "")
    if point:
        number += f".{fraction}"
    parse_decimal(number)
    return number


def as_metres(text: str, mark: str = ".", unit: str = "") -> str:
    """Convert a length like 3 m or 16 ft to metres. A bare number is in `unit`."""
    number, unit = found.groups()[:2] if (found := LENGTH.fullmatch(text)) else (text, unit)
    short = next((each for each, long in _LONG_UNITS.items() if re.fullmatch(f"{each}|{long}", unit.lower())), None)
    if not short:
        cause = f'has the unit "{unit[:20]}"' if unit else "has no unit, though others do"
        raise InputError.at("", cause, f"use one of {', '.join(_METRES_IN)}")
    return f"{(Decimal(as_decimal(number, mark)) * Decimal(_METRES_IN[short])).normalize():f}"


def is_several_speeds(text: str) -> bool:
    """Return whether a text multiplies or adds speeds, like 4x1G or 10G + 1G."""
    return bool(re.search(r"[0-9] ?[x*\xd7]|[x*\xd7] ?[0-9]|(?<!e)\+", text, re.IGNORECASE))


def as_speed(text: str, mark: str = ".") -> tuple[float, bool]:
    """Return a speed like 10G, OC-192 or 4x1 Gbps + 2x STM-1 in bits a second, and whether it had a unit."""
    total, has_units = 0.0, set()
    for term in re.split(r"(?:(?<!\s)\s++)?(?<![0-9][eE])\+\s*", text):
        times = _TIMES.fullmatch(term)
        speed, has_unit = _one_speed((times[2] or times[3]) if times else term, mark)
        total += speed * (int(times[1] or times[4]) if times else 1)
        has_units.add(has_unit)
    if not total or len(has_units) > 1:
        raise InputError(_NOT_A_SPEED)
    return total, has_units.pop()


def _one_speed(text: str, mark: str) -> tuple[float, bool]:
    if match := _OPTICAL.fullmatch(text):
        speed, has_unit = 51.84e6 * int(match[2]) * (1 if match[1].upper() == "OC" else 3), True
    elif match := _SPEED.fullmatch(_SPACED.sub("", text)):
        speed = float(as_decimal(match[1], mark)) * BITS_IN[(match[2] or "").lower()]
        has_unit = bool(match[2] or match[3])
    else:
        speed = 0
    if not 1e-9 < speed < 1e30:
        raise InputError(_NOT_A_SPEED)
    return speed, has_unit
