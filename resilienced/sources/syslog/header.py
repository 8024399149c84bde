"""Find the host names in the header of a syslog line. Timestamps serve only to locate them.

A header is a run of timestamps, counters and words, and a word's position shows whether it is a host. A relay puts a
header of its own before the device's. Taking a program's tag or a time zone for a host would make a plain device look
like a relay, so a word in an uncertain position counts only if it names a node of the topology.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from resilienced.sources.relay_detection import are_alike, is_address

_MAX_CHARS, _MAX_TOKENS = 500, 12
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = rf"(?:\d{{4}}:? )?{_MONTH}:? +\d\d?(?: \d{{4}})? |\d{{4}}-\d\d?-\d\d?[T ]|\d\d-{_MONTH}-\d{{4}} "
# A relay may put a space after the hour. Comware has the year after the time, and Huawei may have "DST".
_CLOCK = r"\d\d?: ?\d\d:\d\d(?:[.:]\d+)*+(?:Z|[+-]\d\d:?\d\d)?"
_TIME = rf"(?:\w{{1,3}}/\S{{1,20}}?: ?)?[*.%]?(?:{_DATE}){_CLOCK}(?: \d{{4}}(?= (?!{_MONTH} )))?(?: DST(?= ))?"
_TOKEN = re.compile(
    r"(?:[ :]|<\d{1,3}>(?:1 )?)*+(?:"
    rf"(?P<time>{_TIME}|(?<![^>])-(?= )|(?<=>1 )-(?= ))"
    r"(?P<closed>(?: [A-Z]{1,6})?:|(?: UTC| [A-Z]{1,4}T)? :)?"
    r"|(?P<uptime>\d\d:\d\d:\d\d[\d.]*|\d+[ywd]\d+[wdh]):"
    r'|(?P<count>\d+|\[syslog@9 s_sn ?="\d+"\]):(?= |$)'
    r'|\[syslog@9 [^\]]{0,40}?s_id ?="(?P<origin>[\w.-]+)[^\]]{0,80}\]'
    r"|(?P<word>[\w.-]++|[\dA-Fa-f]*+:[\dA-Fa-f:.]*[\dA-Fa-f])(?P<tag>:)?(?= |$)"
    r")"
)
_RFC_5424 = re.compile(
    r"(<\d{1,3}>)1 (\S++ \S++) (\S++) \S++ (\S++) (-(?= |$)|(?:\[(?:[^\]\\]|\\.)*+\])++) *+", re.DOTALL
)
_MNEMONIC = re.compile(r"%[A-Z][\w-]{1,40}-[\dA-Z][-:]|%%\d\d[A-Za-z]")
_FOLLOWS_HOST = re.compile(r" *(?:%%\d\d|%(?:ASA|FTD)-|%(?:STKUNIT|RPM)\d)")
_FOLLOWS_HOST_OR_TAG = re.compile(r" *(?:%|\d+ \S+ [A-Z_]+-[A-Z]+-)")  # The second is SR OS.
_PROGRAM = re.compile(r" +(?:(?:[A-Z]+ |\d+ )?[\w/.#+-]++(?:(?P<pid>\[\d+\])|:(?!\S))|[%<:]|\w+,\w)")
_FORTIGATE = re.compile(r' devname="?([\w.-]+)"? devid=')
_NUMBER = re.compile(r"[\d-]+")
_ARISTA_AGENT = re.compile(r"(?:Ebra|Rib|Lag|Bfd|Isis|Ospf3?)(?:-.*)?")
_COMMON_WORD = re.compile(
    "(?i)localhost(?:.localdomain)?|unknown|kernel|last|message|debug|info|notice|warn(?:ing)?|err(?:or)?|crit|utc|gmt"
)


class SyslogHeader(NamedTuple):
    """The hosts that a header names, and whether it shows that a relay forwarded the line."""

    hosts: list[str]
    """The device's own name comes before any that a relay added."""
    forwarded: bool


class _Token(NamedTuple):
    kind: str
    """The kinds are time, closed (a time and a colon), uptime, count, origin, word and tag (a word and a colon)."""
    text: str
    end: int


def flatten(line: str) -> str:
    """Rewrite an RFC 5424 line in the traditional layout, so that one pattern serves for both.

    This also rejoins a message whose first word a relay took for the application's name.
    """
    match = _RFC_5424.match(line)
    if not match:
        return line
    priority, time_and_host, application, message_id, data = match.groups()
    tags = "".join(f"{tag}: " for tag in (application, message_id) if tag != "-")
    return f"{priority}{time_and_host} {tags}{line[match.end() :] or data}"


def read_header(line: str, message_at: int | None, sender: str, is_node: Callable[[str], bool]) -> SyslogHeader:
    """Parse the header of a flattened line, whose message starts at `message_at`.

    If that is None, any word may belong to the message, so the tests for a host are stricter.
    """
    has_mnemonic = bool(_MNEMONIC.search(line, 0, _MAX_CHARS))
    tokens = _tokens(line, _MAX_CHARS if message_at is None else min(message_at, _MAX_CHARS))
    if not has_mnemonic:
        tokens = _before_program(tokens, is_event=message_at is not None)
    hosts: list[str] = []
    stamps: list[str] = []
    for at, token in enumerate(tokens):
        if token.kind in ("word", "tag", "origin") and not _NUMBER.fullmatch(token.text):
            is_host = _is_host(line, tokens, at, has_mnemonic, is_event=message_at is not None)
            if is_host and _COMMON_WORD.fullmatch(token.text):
                is_host = None
            if is_host or (is_host is None and is_node(token.text)):
                hosts.insert(0, token.text)
                if at and tokens[at - 1].kind == "time":  # Elsewhere, an address is the device's own name for itself.
                    stamps.append(token.text)
    if fortigate := _FORTIGATE.search(line, 0, _MAX_CHARS):
        hosts.insert(0, fortigate[1])
    n_times = sum(token.kind in ("time", "closed") for token in tokens)
    forwarded = (
        (n_times > 1 and len(hosts) < 2)
        or any(not are_alike(hosts[0], host) for host in hosts[1:])
        or any(is_address(host) and not are_alike(host, sender) for host in stamps if sender)
    )
    return SyslogHeader(list(dict.fromkeys(hosts)), forwarded)


def _tokens(line: str, end: int) -> list[_Token]:
    tokens: list[_Token] = []
    at = 0
    while len(tokens) < _MAX_TOKENS and (match := _TOKEN.match(line, at, end)):
        at, kind = match.end(), str(match.lastgroup)
        if kind == "word" and line[at : at + 1].strip():
            break  # The message starts in the middle of this word.
        tokens.append(_Token(kind, match["word"] or match["origin"] or "", at))
    return tokens


def _before_program(tokens: list[_Token], is_event: bool) -> list[_Token]:
    """Drop the tokens after a program's tag. Programs write times and words of their own, which are not header."""
    kinds = [token.kind for token in tokens]
    for at, kind in enumerate(kinds):
        is_program = kind == "tag" or (at > 0 and kinds[at - 1] == kind == "word")
        wraps_a_line = is_event and (kinds[at + 1 : at + 3] == ["time", "word"] or kinds[at + 1 : at + 2] == ["count"])
        if is_program and not wraps_a_line:
            return tokens[: at + 1]
    return tokens


def _is_host(line: str, tokens: list[_Token], at: int, has_mnemonic: bool, is_event: bool) -> bool | None:
    """Return whether a token is a host name, or None if its position does not settle that."""
    kind, text, end = tokens[at]
    before = tokens[at - 1].kind if at else "start"
    after = [token.kind for token in tokens[at + 1 : at + 3]]
    if kind == "origin":
        return True
    if kind == "word" and before == "time":
        if is_event or after[:1] in (["time"], ["closed"], ["count"]):
            return True
        program = _PROGRAM.match(line, end)
        starts_a_sentence = text.isalpha() and text.istitle() and not has_mnemonic
        return True if program and (program["pid"] or not starts_a_sentence) else None
    if _ARISTA_AGENT.fullmatch(text):
        return False
    if has_mnemonic:
        # Cisco puts the name between its counters and its time, and may leave out any of them.
        next_kind = after[1:] if after[:1] == ["count"] else after[:1]
        if before == "count" or next_kind in (["time"], ["closed"], ["uptime"]) or _FOLLOWS_HOST.match(line, end):
            return True
    if not is_event:
        return False
    if before == "start" and has_mnemonic:
        return True
    return None if before != "word" or _FOLLOWS_HOST_OR_TAG.match(line, end) else False
