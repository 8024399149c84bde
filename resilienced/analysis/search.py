"""Find nodes, groups and links by a part of their names."""

from itertools import islice

from resilienced.documents.answers import NameKind, Search
from resilienced.documents.values import MOST_NAMED
from resilienced.topology.columns import Names
from resilienced.topology.model import Topology


def search(topology: Topology, text: str) -> Search:
    """Exact names come first, then nodes whose descriptions contain `text`, then names that do."""
    names_of: dict[NameKind, Names] = {"node": topology.nodes, "group": topology.group_names, "link": topology.ids}
    matches = [(kind, at) for kind, names in names_of.items() if (at := names.find(text)) >= 0]
    matches += [("node", at) for at in islice(topology.node_descriptions.search(text), MOST_NAMED)]
    for kind, names in names_of.items():
        matches += [(kind, at) for at in islice(names.search(text), MOST_NAMED)]
    distinct = list(dict.fromkeys(matches))
    return {"found": [{"kind": kind, "name": names_of[kind][at]} for kind, at in distinct[:MOST_NAMED]]}
