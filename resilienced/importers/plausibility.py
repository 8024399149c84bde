"""Ask whether an imported network is plausible, whatever its format.

A reader cannot foresee every layout, but a misreading leaves marks on its result. Each sign here looks for one such
mark, and yields a warning that names the cause. No sign changes the network.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice, product

from resilienced.importers.link_attributes import GROUP_NAMES, NO_VALUE, STATE_NAMES, is_console_or_power
from resilienced.importers.name_variants import like_names
from resilienced.importers.network import (
    COMMENT_MARKS,
    FlagProblem,
    ImportedLink,
    ImportedNetwork,
    as_argument,
    in_words,
    pick,
    plain,
    shown,
)
from resilienced.importers.numbers import is_number
from resilienced.importers.tabular.columns import LIKE_A_NODE, is_heading
from resilienced.support.errors import InputError
from resilienced.support.text import count, listing, quote

_SAMPLE = 1000
_MAX_COLUMNS = 50
_MAX_TITLES = 30
"""A table may have this many rows of one cell, or one for each link, as titles and footnotes."""
_PERHAPS_NO_NODE = {"unknown", "none", "null", "nan", "spare", "unused", "empty", "free", "reserved", "tba", "nc"}
_PERHAPS_NO_NODE |= {"total", "totals", "subtotal", "grand total", "ditto", *NO_VALUE}
_ONE_HEADER = "keep one table in the file, with one row of headings"
_OFTEN_LEFT_OUT = re.compile("|".join(["(note|comment|remark)s?", "description", *GROUP_NAMES, *STATE_NAMES]))


def check_entries(network: ImportedNetwork) -> None:
    """Warn of the signs that hold for any list of links. Raise InputError if it was certainly misread."""
    for sign in (
        _headers_among_links,
        _second_table,
        _nodes_named_like_headings,
        _skipped_links,
        _many_skipped,
        _short_rows,
        _commented_out,
        _placeholders,
        _types_in_free_text,
    ):
        network.warnings += sign(network)


def check_network(network: ImportedNetwork, exact_names: bool) -> None:
    """Do as `check_entries` does, and also warn of the signs that hold only for a whole network."""
    check_entries(network)
    for sign in (_ends_that_are_no_nodes, _ends_that_hold_nodes, _counts_as_a_link):
        network.warnings += sign(network)
    if not exact_names:
        network.warnings += _like_names(network)


def _places(places: Iterable[str]) -> str:
    return listing([in_words(where) for where in places], limit=3)


def _names(network: ImportedNetwork) -> list[str]:
    """Return the keys of the nodes that their file knows only by name. One with an id of its own is no accident."""
    return [key for key, node in network.nodes.items() if shown(key) == node.label]


def _lone_links(network: ImportedNetwork) -> list[ImportedLink]:
    """Return the links that share no node with another."""
    uses = Counter(key for link in network.links for key in (link.a, link.b))
    return [link for link in network.links if uses[link.a] == uses[link.b] == 1]


def _number_columns(links: list[ImportedLink]) -> list[str]:
    """Return the attributes that are numbers in every entry that has them, or in all but one."""
    is_numeric = defaultdict(list)
    for link in links:
        for name, text in link.attributes.items():
            if text:
                is_numeric[name].append(is_number(text))
    return [name for name, each in is_numeric.items() if any(each) and each.count(False) <= 1]


def _headers_among_links(network: ImportedNetwork) -> Iterator[str]:
    """Look for an entry that is a header, since no other link has its ends and it has one of a header's marks.

    It has a heading for an end, or a word among numbers, or it starts a block of rows. The lower row of a header in
    two rows often has one word for both ends, which makes it a self-loop.
    """
    if not network.is_keyed_by_name:
        return
    links, layout = network.links, network.layout
    linked = {key for link in links for key in (link.a, link.b)}
    loops = [link for link in network.non_links if link.a and link.a == link.b and link.a not in linked]
    numeric, block_starts = _number_columns(links[:_SAMPLE]), layout.block_starts if layout else set()
    for link in [*loops[:_SAMPLE], *_lone_links(network)[:_SAMPLE]]:
        is_loop = link.a == link.b
        n_headings = is_heading(link.a) + is_heading(link.b) if is_loop or len(links) > 1 else 0
        words = (link.attributes.get(name, "").lower() for name in numeric)
        heads_numbers = any(word[:1].isalpha() and word not in _PERHAPS_NO_NODE for word in words)
        if n_headings == 2 and heads_numbers and not is_loop:
            if layout and not layout.headings and link is links[0]:
                place = network.origin + link.where
                raise InputError(FlagProblem(place, "this is a header, and no link", "leave out --no-header"))
            raise network.error(link.where, "this is a second header", _ONE_HEADER)
        is_below_header = bool(layout and layout.headings and link.where == f":{layout.header_line + 1}")
        starts_a_block = is_below_header if is_loop else link.where in block_starts and link is not links[-1]
        if n_headings or heads_numbers or (starts_a_block and not re.search("[0-9]", link.a + link.b)):
            ends = f"{quote(shown(link.a))} to {quote(shown(link.b))}"
            yield f"{in_words(link.where)} looks like a header, but is read as {ends}; {_ONE_HEADER}"
            return


def _second_table(network: ImportedNetwork) -> Iterator[str]:
    """Look for a header that is repeated under a title. Without one, it only starts another page or file."""
    for line in network.layout.repeated_headers if network.layout else ():
        if network.layout and line - 1 in network.layout.unread:
            yield f"a second header is on line {line}, and the rows below it are read as links; remove any that are not"
            return


def _nodes_named_like_headings(network: ImportedNetwork) -> Iterator[str]:
    headings = {plain(name) for name in network.layout.headings} if network.layout else set()
    headings = {name for name in headings if name[:1].isalpha() and len(name) > 1 and not LIKE_A_NODE.fullmatch(name)}
    if headings and (found := [quote(key) for key in network.nodes if plain(key) in headings]):
        yield f"{listing(found, limit=3)}: taken as a node, though it heads a column; remove any second header"


def _skipped_links(network: ImportedNetwork) -> Iterator[str]:
    """Look for a skipped row that names nodes where a link does, once it is split by any of the usual separators."""
    if not (layout := network.layout):
        return
    lines = []
    for line, cells in layout.unread.items():
        is_split_otherwise = False
        if len(filled := list(filter(None, cells))) == 1:
            by_mark = re.split(r"[,;|\t]", filled[0])
            is_split_otherwise = line > layout.header_line and len(by_mark) > 2
            cells = by_mark if len(by_mark) > 1 else filled[0].split()
        n_known = sum(at < len(cells) and cells[at].strip() in network.nodes for at in layout.ends)
        if n_known == 2 or ((n_known or is_split_otherwise) and len(cells) == len(layout.headings) > 2):
            lines.append(f":{line}")
    if lines:
        yield f"{_places(lines)}: skipped, but like a link; put each link below the header, with the same separators"


def _many_skipped(network: ImportedNetwork) -> Iterator[str]:
    """Look for a large share of entries that gave no link. Those skipped for their type or status were understood."""
    places = [link.where for link in network.non_links]
    if layout := network.layout:
        titles = []
        for line, cells in layout.unread.items():
            filled = [at for at, cell in enumerate(cells) if cell]
            if len(filled) == 1 and filled[0] != max(layout.ends) and cells[filled[0]] not in network.nodes:
                titles.append(f":{line}")
            elif len(filled) == 1 or len(filled) >= max(len(layout.headings), 3):
                places.append(f":{line}")
        places += titles if len(titles) > max(len(network.links), _MAX_TITLES) else []
    n_entries = len(places) + len(network.links)
    if len(places) > 1 and 5 * len(places) > n_entries:
        n_loops = sum(link.a == link.b != "" for link in network.non_links)
        why = "are self-loops" if n_loops == len(places) else "give no link"
        yield (
            f"{len(places):,} of {count(n_entries, 'entry')} {why}, and are skipped ({_places(places)}); "
            "check that the right values are read as the ends, and remove what is no link"
        )


def _short_rows(network: ImportedNetwork) -> Iterator[str]:
    """Look for rows that lack a cell which most have, since the cells after a missing one are in the wrong columns."""
    for heading, places in network.layout.lacking.items() if network.layout else ():
        n_empty = sum(link.attributes.get(heading) == "" for link in network.links)
        if 2 * max(len(places), n_empty) <= len(network.links) and not _OFTEN_LEFT_OUT.fullmatch(plain(heading)):
            cause = f"no cell under {quote(heading)}, so others may be in the wrong columns"
            yield f"{_places(places)}: {cause}; give every row the same cells"
            return


def _commented_out(network: ImportedNetwork) -> Iterator[str]:
    """Look for a comment's mark at the start of a name or a row, unless all start so."""
    names = [quote(key) for key in _names(network) if key.startswith(COMMENT_MARKS)]
    remedy = 'if its entry is commented out, remove it, or in a list start the row with "# "'
    if 0 < len(names) < len(network.nodes):
        yield f"{listing(names, limit=3)}: taken as a node; {remedy}"
    elif network.layout and 0 < len(network.layout.marked) < len(network.links):
        yield f"{_places(network.layout.marked)}: taken as a link, though it starts like a comment; {remedy}"


def _placeholders(network: ImportedNetwork) -> Iterator[str]:
    """Look for a name that stands for no node, or has no letter or digit, as a ditto mark or an arrow has none."""
    keys = network.nodes if network.is_keyed_by_name else ()
    if names := [quote(key) for key in keys if key.lower() in _PERHAPS_NO_NODE or not any(map(str.isalnum, key))]:
        yield f"{listing(names, limit=3)}: taken as a node; write the node's name there, or nothing if there is none"


def _types_in_free_text(network: ImportedNetwork) -> Iterator[str]:
    """Look for a link whose purpose is just "console" or "power". That is free text, so the link was kept."""
    name = pick(network.links[0].attributes, ["purpose", "use", "usage", "function"]) or ""
    if places := [link.where for link in network.links if is_console_or_power(link.attributes.get(name, ""))]:
        cause = f"taken as a link, though its {quote(name)} is like a console's or a power cable's"
        yield f'{_places(places)}: {cause}; rename that to "type" if such cables carry no data'


def _ends_that_are_no_nodes(network: ImportedNetwork) -> Iterator[str]:
    """Look for the marks of ends that were read from other values, such as ports, ids or weights."""
    links = network.links
    if not network.is_keyed_by_name or len(links) < 3:
        return
    remedy = "check that the right values are read as the ends"
    if len(_lone_links(network)) == len(links):
        yield f"no two links share a node, as when a node's name includes its port; {remedy}"
    elif network.layout and not network.layout.headings:
        kinds = {(link.a.isdecimal(), link.b.isdecimal()) for link in links}
        if kinds in ({(True, False)}, {(False, True)}):
            yield f"every link has a number at one end and a name at the other; {remedy}"


def _ends_that_hold_nodes(network: ImportedNetwork) -> Iterator[str]:
    """Look for two other columns that name things inside the ends, as devices are inside racks or sites.

    Each such name belongs to one end, and some end has several. Unlike a port or an address, one has several peers.
    """
    if not network.layout:
        return
    entries = [link for link in (*network.links[:_SAMPLE], *network.non_links[:_SAMPLE]) if link.a and link.b]

    def owners(side: str) -> Iterator[tuple[str, set[tuple[str, str]]]]:
        for name in islice(entries[0].attributes, _MAX_COLUMNS):
            owned = {(link.attributes.get(name, ""), getattr(link, side)) for link in entries}
            if len(dict(owned)) == len(owned) and all(text and not is_number(text) for text, _ in owned):
                yield name, owned

    for (a, in_a), (b, in_b) in product(owners("a"), owners("b")):
        owned, pairs = in_a | in_b, {frozenset((link.attributes[a], link.attributes[b])) for link in entries}
        is_inside = in_a & in_b and len(dict(owned)) == len(owned) > len({end for _, end in owned})
        if is_inside and all(len(pair) == 2 for pair in pairs) and 2 * len(pairs) > len(owned):
            flags = f"--a-column {as_argument(a)} --b-column {as_argument(b)}"
            yield f"{quote(a)} and {quote(b)} name things inside the nodes; if those are the nodes, give {flags}"
            return


def _counts_as_a_link(network: ImportedNetwork) -> Iterator[str]:
    first, n_others = network.links[0], len(network.links) - 1
    if network.layout and not network.layout.headings and first.b == str(n_others):
        n_nodes = len({key for link in network.links[1:] for key in (link.a, link.b)})
        if first.a == str(n_nodes):
            yield f"{in_words(first.where)} is taken as a link; remove it if it gives the counts of nodes and links"


def _like_names(network: ImportedNetwork) -> Iterator[str]:
    """Look for names that may be spellings of one. Two ends of one link are two devices, however alike their names."""
    pairs = list(like_names(_names(network)))
    joined = {frozenset((link.a, link.b)) for link in network.links} if pairs else set()
    if found := [" and ".join(quote(shown(key)) for key in pair) for pair in pairs if frozenset(pair) not in joined]:
        remedy = "spell them alike if they are one, or else give --exact-names"
        yield f"{listing(found, limit=3)}: taken as different nodes; {remedy}"
