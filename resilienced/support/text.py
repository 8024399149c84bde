"""Read text that people wrote, and show it without letting it act on a terminal or a log."""

import codecs
import re
import time
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from os import PathLike, fstat
from pathlib import Path
from stat import S_ISREG

from resilienced.support.errors import InputError

StrPath = str | PathLike[str]

MAX_FILE_BYTES = 2**30
_MAX_CANDIDATES = 5_000
_SAVE_AS_UTF8 = "save the file as UTF-8"
_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}

ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
"""These characters act on what shows them: controls, line separators, direction marks and lone surrogates."""
ODD_SPACES = "\xa0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b\u202f\u2060\u3000\ufeff"
"""These characters look like a plain space, or like nothing. Web pages and word processors put them in."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            status = fstat(file.fileno())
            size = status.st_size
            data = b"" if size > limit else file.read(-1 if S_ISREG(status.st_mode) else limit + 1)
    except OSError as error:
        raise InputError.at(path, error.strerror.lower() if error.strerror else str(error), "check the path") from None
    if max(size, len(data)) > limit:
        raise InputError.at(path, f"larger than the limit of {limit:,} bytes", "check that this is the right file")
    return data


def decode(data: bytes, origin: str, encoding: str | None = None, remedy: str = _SAVE_AS_UTF8) -> str:
    """Decode UTF-8, or whichever Unicode form the first bytes show, or else `encoding` if one is given."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        marked = "utf-8"
    elif not marked and b"\0" in data[:2]:
        width = "32" if b"\0\0" in data[:4] else "16"
        marked = f"utf-{width}-{'le' if data[0] else 'be'}"
    encoding = marked or encoding or "utf-8"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"byte 0x{data[error.start]:02X} is not {encoding.upper()}, so the file has another encoding"
        remedy = _SAVE_AS_UTF8 if marked else remedy  # The first bytes would override any encoding that is named.
        raise InputError.at(f"{origin}:{line}", f"{cause} or is not text", remedy) from None


def read_secret(path: Path) -> str:
    secret = decode(read_bytes(path, 65536), str(path)).strip()
    if not secret or not secret.isprintable():
        raise InputError.at(path, "expected a secret on one line", "put it there and nothing else")
    return secret


def printable(text: str) -> str:
    """Spell out the characters that would act on a terminal or start a line in a log."""
    return ACTIVE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def quote(text: str) -> str:
    return f'"{printable(text if len(text) <= 80 else text[:77] + "...")}"'


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """Return the remedy for an unknown word, which is a near match if there is one."""
    candidates = {name.lower(): name for name in islice(known, _MAX_CANDIDATES)}
    near = get_close_matches(word[:200].lower(), candidates, n=1, cutoff=0.65)
    return f"did you mean {quote(candidates[near[0]])}?" if near else otherwise


def unknown_key(key: str, known: Collection[str], shown: str = "") -> tuple[str, str]:
    """Return the cause and the remedy for an unknown key. `shown` is the key with its place, if that says more."""
    return f"unknown key {quote(shown or key)}", suggest(key, known, f"use {', '.join(known)}")


def count(number: int, noun: str) -> str:
    """Put a number before a noun, which is made plural unless the number is 1."""
    plural = f"{noun[:-1]}ies" if noun.endswith(("ry", "cy")) else f"{noun}es" if noun.endswith("ss") else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def listing(names: Sequence[str], total: int | None = None, limit: int = 10) -> str:
    """List the first few of `total` names, and say how many more there are."""
    more = (len(names) if total is None else total) - len(names[:limit])
    return ", ".join(names[:limit]) + (f" and {more:,} more" if more > 0 else "")


def signed(number: float) -> str:
    return f"{number:+}"


@lru_cache(maxsize=1)
def _to_the_second(time_s: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(time_s))


def timestamp(time_s: float) -> str:
    """Format a time of day as RFC 3339, in UTC and to the millisecond."""
    return f"{_to_the_second(int(time_s))}.{int(time_s % 1 * 1000):03}Z"


def parse_duration(value: object) -> float:
    """Return the seconds in a number of them, or in text like 90s, 1h30m or 2d."""
    text = str(value).strip().lower()
    if re.fullmatch("[0-9.]*[0-9]", text):
        text += "s"
    terms = re.findall(r"([0-9]+(?:\.[0-9]+)?)(ms|[smhdw])", text[:100])
    seconds = sum(float(number) * _SECONDS_IN[unit] for number, unit in terms)
    understood = "".join(number + unit for number, unit in terms)
    if understood != text or not 0 < seconds <= 3650 * _SECONDS_IN["d"]:
        cause = f"{quote(str(value))} is not a duration of up to ten years"
        raise InputError.at("", cause, "write it like 30s, 15m or 2h")
    return seconds
