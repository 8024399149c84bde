"""A terminal's log, as plain lines."""

import re
from collections.abc import Iterator

_BLOCK = 2**15
_ESCAPE = re.compile(r"\x1b(?:\[[0-9;?]{0,20}[A-Za-z]|[=>])")
_PAGER = re.compile(r"<?--[- (]{0,3}[Mm]ore[^-\n]{0,8}-{2,4}>?(?:\([0-9]{1,3}%\))?")


def _blocks(text: str) -> Iterator[str]:
    """Whole lines, a few at a time, so that no one call keeps the GIL for long."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end


def _cleaned(block: str) -> str:
    if "\x1b" in block:
        block = _ESCAPE.sub("", block)
    if "--" in block:
        block = _PAGER.sub("", block)
    # Pagers rub their marks out with these. Only typing is ever corrected by them, and that is not read.
    for character in "\b\a\0":
        block = block.replace(character, "")
    return block.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def clean(text: str) -> str:
    return "".join(map(_cleaned, _blocks(text)))


def lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line of a clean text, with its number."""
    return enumerate((line for block in _blocks(text) for line in block.removesuffix("\n").split("\n")), 1)


def pieces(text: str, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """A text cut before each match, with the number of each piece's first line. The first piece may be empty."""
    at, line = 0, 1
    for match in start.finditer(text):
        piece = text[at : match.start()]
        yield line, piece
        at, line = match.start(), line + piece.count("\n")
    yield line, text[at:]
