"""The table of built-in syslog formats. Its keys are explained at the top of formats.toml."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from resilienced.monitor.observations import Signal

# This maps letters to lower case and every other byte to a space, so that splitting gives a line's words.
_TO_WORDS = bytes(byte | 32 if bytes([byte]).isalpha() else 32 for byte in range(256))
_PART = re.compile(r"\{([a-z_]+)\}")


@dataclass(frozen=True)
class SyslogFormat:
    """One entry of formats.toml, with its patterns compiled."""

    name: str
    pattern: re.Pattern[str]
    signal: Signal | None
    """This is None for a lookalike: a message that resembles a link event and is not one."""
    unless: re.Pattern[str] | None
    units: bool
    any_hops: bool


class FormatTable:
    """The built-in formats, indexed by keyword so that few patterns are tried on any one line."""

    def __init__(self, document: dict[str, Any]) -> None:
        def expand(pattern: str) -> re.Pattern[str]:
            return re.compile(_PART.sub(lambda name: f"(?:{document['parts'][name[1]]})", pattern))

        def word_set(text: str) -> frozenset[bytes]:
            return frozenset(text.encode().split())

        self._formats: list[SyslogFormat] = []
        self._by_word: dict[bytes, list[int]] = defaultdict(list)
        for number, entry in enumerate(document["format"]):
            pattern = expand(entry["pattern"])
            unless = expand(entry["unless"]) if "unless" in entry else None
            units, any_hops = entry.get("units", False), entry.get("any_hops", False)
            self._formats.append(SyslogFormat(entry["name"], pattern, entry.get("signal"), unless, units, any_hops))
            # A lookalike without words is tried on every line that looks like a link event.
            for word in word_set(entry.get("words", "")) or [b""]:
                self._by_word[word].append(number)
        self.quoting, self.port_lost, self.virtual = map(expand, ("{quoting}", "{port_lost}", "{virtual}"))
        self._ports, self._adjacencies, self._states = (
            word_set(document["keywords"][key]) for key in ("ports", "adjacencies", "states")
        )
        self._subjects = self._ports | self._adjacencies
        self._keywords = frozenset(self._by_word) | self._subjects | self._states

    def keywords_in(self, line: bytes) -> frozenset[bytes]:
        """Return the table's keywords that occur in a line. Most lines have none, and need no more work than this."""
        return self._keywords.intersection(line.translate(_TO_WORDS).split())

    def looks_like_event(self, words: frozenset[bytes]) -> bool:
        """Return whether the keywords include both a state and a word for a port or adjacency."""
        return not words.isdisjoint(self._states) and not words.isdisjoint(self._subjects)

    def mentions_adjacency(self, words: frozenset[bytes]) -> bool:
        return not words.isdisjoint(self._adjacencies)

    def candidates(self, words: frozenset[bytes]) -> list[SyslogFormat]:
        """Return the formats to try on a line with these keywords, in the table's order."""
        keys = [*words, b""] if self.looks_like_event(words) else words
        return [self._formats[at] for at in sorted({at for key in keys for at in self._by_word.get(key, ())})]


def read_document() -> dict[str, Any]:
    """Return the contents of formats.toml."""
    return tomllib.loads(files(__package__).joinpath("formats.toml").read_text("utf-8"))


@cache
def built_in_table() -> FormatTable:
    return FormatTable(read_document())
