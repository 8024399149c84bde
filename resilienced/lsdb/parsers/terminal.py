"""Reduce a terminal log to plain lines, and split it into records."""

import re
from collections.abc import Iterator

_ESCAPE = re.compile(r"\x1b(?:\[[0-9;?]{0,20}[A-Za-z]|[=>])")
_PAGER = re.compile(
    r" ?<?--[- (]{0,3}[Mm]ore[^-\n]{0,8}-{2,4}>?(?:\([0-9]{1,3}%\))?(?P<erased>[ \x08\r]{0,300}[\x08\r])?"
)


def clean(text: str) -> str:
    """Remove escape sequences, pager prompts and control characters, and normalise line endings."""
    if "\x1b" in text:
        text = _ESCAPE.sub("", text)
    if "--" in text:
        text = _PAGER.sub("", text)
    # Pagers erase their prompts with these. Otherwise they only correct typed commands, which are not parsed.
    for character in "\b\a\0":
        text = text.replace(character, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def split_before(text: str, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Split a text before each match, and yield each piece after its first line's number. The first may be empty."""
    at, line = 0, 1
    for match in start.finditer(text):
        piece = text[at : match.start()]
        yield line, piece
        at, line = match.start(), line + piece.count("\n")
    yield line, text[at:]
