"""A terminal's log, as plain lines."""

import re
from collections.abc import Iterator

_ESCAPE = re.compile(r"\x1b(?:\[[0-9;?]{0,20}[A-Za-z]|[=>])")
_PAGER = re.compile(r"<?--[- (]{0,3}[Mm]ore[^-\n]{0,8}-{2,4}>?(?:\([0-9]{1,3}%\))?")


def clean(text: str) -> str:
    if "\x1b" in text:
        text = _ESCAPE.sub("", text)
    if "--" in text:
        text = _PAGER.sub("", text)
    # Pagers rub their marks out with these. Only typing is ever corrected by them, and that is not read.
    for character in "\b\a\0":
        text = text.replace(character, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def pieces(text: str, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """A text cut before each match, with the number of each piece's first line. The first piece may be empty."""
    at, line = 0, 1
    for match in start.finditer(text):
        piece = text[at : match.start()]
        yield line, piece
        at, line = match.start(), line + piece.count("\n")
    yield line, text[at:]
