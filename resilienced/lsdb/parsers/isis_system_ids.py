"""Work out which router each IS-IS LSP and neighbour is.

LSPs are labelled with their router's host name, which may be truncated. FRR gives neighbours by system id, so only the
table of host names can connect the two.
"""

import re
from collections import Counter, defaultdict

from resilienced.lsdb.parsers.isis_platforms import SYSTEM_ID
from resilienced.lsdb.parsers.isis_tlvs import Lsp
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import quote

_SYSTEM_ID = re.compile(SYSTEM_ID)


class SystemIds:
    """Resolves the names in one instance's LSPs to routers' keys: the system id, or else the host name."""

    def __init__(self, hosts: dict[str, str], is_only_instance: bool) -> None:
        self._is_only_instance = is_only_instance
        self._ids: dict[str, list[str]] = defaultdict(list)
        for system_id, name in sorted(hosts.items()):
            self._ids[name].append(system_id)
        self._by_label: dict[str, set[str]] = defaultdict(set)
        self._unidentified = ""

    def identify(self, lsps: list[Lsp]) -> None:
        """Set each LSP's vertex. LSPs are printed in order of their ids, so a router's first precedes its others."""
        firsts = [lsp for lsp in lsps if lsp.is_first]
        n_named, n_seen = Counter(lsp.entry.name or lsp.label for lsp in firsts), Counter[str]()
        cited = {link.to.rpartition(".")[0] for lsp in lsps for link in (*lsp.entry.links, *lsp.narrow_links)}
        label = system = ""
        for lsp in lsps:
            entry = lsp.entry
            if lsp.is_first:
                name = entry.name or lsp.label
                label, system = lsp.label, self._system(lsp, name, n_seen[name], n_named[name], cited)
                n_seen[name] += 1
                self._by_label[label].add(system)
                self._by_label[name].add(system)
                if _SYSTEM_ID.fullmatch(system):
                    entry.ids.insert(0, system)
                elif not entry.is_purged:
                    self._unidentified = name
            if lsp.label == label:
                entry.vertex = f"{system}.{lsp.lan}" if entry.is_lan else system

    def _system(self, lsp: Lsp, name: str, index: int, n_named: int, cited: set[str]) -> str:
        if lsp.system_id or _SYSTEM_ID.fullmatch(lsp.label):
            return lsp.system_id or lsp.label
        ids = self._ids.get(name, [])
        if len(ids) > n_named and not self._is_only_instance:  # A router may have another id in each instance.
            ids = [each for each in ids if each in cited]
        if len(ids) == n_named:
            return ids[index]
        if n_named > 1 or ids:
            raise InputError(_duplicate_name(lsp.place, name))
        return name

    def vertex(self, neighbour: str, place: str) -> str:
        """Return the key of the router or pseudonode that an LSP names as a neighbour."""
        system, _, lan = neighbour.rpartition(".")
        if len(known := self._by_label.get(system, ())) > 1:
            raise InputError(_duplicate_name(place, system))
        if not known and self._unidentified and _SYSTEM_ID.fullmatch(system):
            cause = f"neighbours are given by system id, and that of {quote(self._unidentified)} is not known"
            raise InputError.at(place, cause, "add the whole output of: show isis hostname")
        system = min(known, default=system)
        return system if lan == "00" else f"{system}.{lan.lower()}"


def _duplicate_name(place: str, name: str) -> Problem:
    cause = f"several routers are called {quote(name)}, and cannot be told apart"
    return Problem(place, cause, "give each a name of its own, within as many characters as are shown")
