"""Which hosts the start of a syslog line names. Times serve only as landmarks.

A header is a run of times, counters and words, and a word is a host by where it stands. A relay puts a header of its
own before the device's. Taking a program's tag or a time zone for a host would make a plain device look like a relay,
so a word in a doubtful place counts only if the topology knows it.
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
    hosts: list[str]
    """The device's own name comes before a relay's stamp."""
    forwarded: bool


class _Token(NamedTuple):
    kind: str
    """time, closed (a time and a colon), uptime, count, origin, word, or tag (a word and a colon)."""
    text: str
    end: int


def flatten(line: str) -> str:
    """Give an RFC 5424 line the traditional shape, so that one pattern serves for both.

    This also rejoins a message whose first word a relay took for the application.
    """
    match = _RFC_5424.match(line)
    if not match:
        return line
    priority, time_and_host, application, message_id, data = match.groups()
    tags = "".join(f"{tag}: " for tag in (application, message_id) if tag != "-")
    return f"{priority}{time_and_host} {tags}{line[match.end() :] or data}"


def read_header(line: str, message_at: int | None, sender: str, is_node: Callable[[str], bool]) -> SyslogHeader:
    """Read a flattened line. Without `message_at` any word may be the message's, so more is asked of a host."""
    has_mnemonic = bool(_MNEMONIC.search(line, 0, _MAX_CHARS))
    tokens = _tokens(line, _MAX_CHARS if message_at is None else min(message_at, _MAX_CHARS))
    if not has_mnemonic:
        tokens = _before_program(tokens, is_news=message_at is not None)
    hosts: list[str] = []
    stamps: list[str] = []
    for at, token in enumerate(tokens):
        if token.kind in ("word", "tag", "origin") and not _NUMBER.fullmatch(token.text):
            is_sure = _is_host(line, tokens, at, has_mnemonic, is_news=message_at is not None)
            if is_sure and _COMMON_WORD.fullmatch(token.text):
                is_sure = None
            if is_sure or (is_sure is None and is_node(token.text)):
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


def _before_program(tokens: list[_Token], is_news: bool) -> list[_Token]:
    """Programs write times and words of their own, which are no header."""
    kinds = [token.kind for token in tokens]
    for at, kind in enumerate(kinds):
        is_program = kind == "tag" or (at > 0 and kinds[at - 1] == kind == "word")
        wraps_a_line = is_news and (kinds[at + 1 : at + 3] == ["time", "word"] or kinds[at + 1 : at + 2] == ["count"])
        if is_program and not wraps_a_line:
            return tokens[: at + 1]
    return tokens


def _is_host(line: str, tokens: list[_Token], at: int, has_mnemonic: bool, is_news: bool) -> bool | None:
    """None if it may be."""
    kind, text, end = tokens[at]
    before = tokens[at - 1].kind if at else "start"
    after = [token.kind for token in tokens[at + 1 : at + 3]]
    if kind == "origin":
        return True
    if kind == "word" and before == "time":
        if is_news or after[:1] in (["time"], ["closed"], ["count"]):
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
    if not is_news:
        return False
    if before == "start" and has_mnemonic:
        return True
    return None if before != "word" or _FOLLOWS_HOST_OR_TAG.match(line, end) else False
