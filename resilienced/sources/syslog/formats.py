"""The table of built-in syslog formats. Its keys are explained at the top of formats.toml."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from resilienced.monitor.observations import Signal

# Letters become small and all else a space, so that splitting gives a line's words.
_TO_WORDS = bytes(byte | 32 if bytes([byte]).isalpha() else 32 for byte in range(256))
_PART = re.compile(r"\{([a-z_]+)\}")


@dataclass(frozen=True)
class Format:
    name: str
    pattern: re.Pattern[str]
    signal: Signal | None
    """None for a lookalike."""
    unless: re.Pattern[str] | None
    units: bool
    any_hops: bool


class FormatTable:
    def __init__(self, document: dict[str, Any]) -> None:
        def expand(pattern: str) -> re.Pattern[str]:
            return re.compile(_PART.sub(lambda name: f"(?:{document['parts'][name[1]]})", pattern))

        def word_set(text: str) -> frozenset[bytes]:
            return frozenset(text.encode().split())

        self._formats: list[Format] = []
        self._by_word: dict[bytes, list[int]] = defaultdict(list)
        for number, entry in enumerate(document["format"]):
            self._formats.append(
                Format(
                    entry["name"],
                    expand(entry["pattern"]),
                    entry.get("signal"),
                    expand(entry["unless"]) if "unless" in entry else None,
                    entry.get("units", False),
                    entry.get("any_hops", False),
                )
            )
            # A lookalike without words is tried on every line that looks like news.
            for word in word_set(entry.get("words", "")) or [b""]:
                self._by_word[word].append(number)
        self.quoting, self.port_lost, self.virtual = map(expand, ("{quoting}", "{port_lost}", "{virtual}"))
        self._ports, self._adjacencies, self._states = (
            word_set(document["news"][key]) for key in ("ports", "adjacencies", "states")
        )
        self._subjects = self._ports | self._adjacencies
        self._telling = frozenset(self._by_word) | self._subjects | self._states

    def telling_words(self, line: bytes) -> frozenset[bytes]:
        """Those of a line's words that matter here. Most lines have none, and cost no more than this."""
        return self._telling.intersection(line.translate(_TO_WORDS).split())

    def looks_like_news(self, words: frozenset[bytes]) -> bool:
        return not words.isdisjoint(self._states) and not words.isdisjoint(self._subjects)

    def is_of_adjacency(self, words: frozenset[bytes]) -> bool:
        return not words.isdisjoint(self._adjacencies)

    def candidates(self, words: frozenset[bytes]) -> list[Format]:
        """The formats worth trying, in the table's order."""
        keys = [*words, b""] if self.looks_like_news(words) else words
        return [self._formats[at] for at in sorted({at for key in keys for at in self._by_word.get(key, ())})]


def read_document() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("formats.toml").read_text("utf-8"))


@cache
def built_in_table() -> FormatTable:
    return FormatTable(read_document())
