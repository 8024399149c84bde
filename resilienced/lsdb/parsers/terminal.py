"""Reduce a terminal log to plain lines, and split it into records."""

import re
from collections.abc import Iterator

from resilienced.support.errors import Problem

INDENT_LOST = "\r"
"""A clean line starts with this if a pager's prompt was not erased from it, so that its indentation means nothing."""
PROMPT = re.compile(r"(?:[\w.@/:()~-]{1,80}|\[[^\]]{1,80}\])[#>$] ?(?P<command>.*)")

_ESCAPE = re.compile(r"\x1b(?:\[[0-9;?]{0,20}[A-Za-z]|[=>])")
_PAGER = re.compile(
    r" ?<?--[- (]{0,3}[Mm]ore[^-\n]{0,8}-{2,4}>?(?:\([0-9]{1,3}%\))?(?P<erased>[ \x08\r]{0,300}[\x08\r](?!\n))?"
)
_TIMESTAMP = re.compile(
    r"(?<![^\r\n])[\[(<]?(?:(?:[A-Z][a-z]{2}|[0-9]{1,8})[-/., _T]{1,2}){0,4}"
    r"[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,:][0-9]{1,9})?"
    r"(?:(?: [AP]M| [A-Z]{3,4}| [0-9]{4}| ?[-+][0-9:]{4,5}|Z){0,3}[\])>]"
    r"|Z|[-+][0-9:]{4,5}| [AP]M\b| UTC\b| [A-Z]{2,3}T\b)?"
    r"(?::| ?[-|](?= |$))? ?"
)


def clean(text: str) -> str:
    """Remove escape sequences, timestamps, pager prompts and control characters, and normalise line endings."""
    if "\x1b" in text:
        text = _ESCAPE.sub("", text)
    text = text.replace("\0", "").replace("\xa0", " ").replace("\u202f", " ")
    first_lines = [line for line in text[:20_000].splitlines() if line]
    if 2 * sum(bool(_TIMESTAMP.match(line)) for line in first_lines) > len(first_lines):
        text = _TIMESTAMP.sub("", text)
    if "--" in text:
        text = _PAGER.sub(lambda pager: "" if pager["erased"] else "\0", text)
    # Pagers erase their prompts with these. Otherwise they only correct typed commands, which are not parsed.
    text = text.replace("\b", "").replace("\a", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\0", INDENT_LOST)


def may_be_cut_within_last_line(text: str, origin: str) -> Problem:
    """Describe a text that ends, with no line break, in a number that may have lost digits."""
    place = f"{origin}:{text.count(chr(10)) + 1}"
    return Problem(place, "the output may be cut short within this line", "if it is whole, add a line break")


def split_before(text: str, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Split a text before each match, and yield each piece after its first line's number. The first may be empty."""
    at, line = 0, 1
    for match in start.finditer(text):
        piece = text[at : match.start()]
        yield line, piece
        at, line = match.start(), line + piece.count("\n")
    yield line, text[at:]
