"""The slow, obvious twin of the product: it deletes a link and computes everything again.

A network here is a list of nodes and a dict of links, {id: (a, b, weight)}.
"""

import heapq
import json
from fractions import Fraction

PAPER = {
    f"{a}--{b}": (a, b, weight)
    for weight, (a, b) in enumerate(["df", "eh", "gh", "ef", "be", "eg", "cd", "bg", "ad", "ab", "ce", "bc", "fh"], 1)
}


def number(fraction):
    return int(fraction) if fraction == int(fraction) else float(fraction)


def weight(links, link):
    return Fraction(str(links[link][2]))


def in_order(links):
    return sorted(links, key=lambda link: (weight(links, link), link))


def forest(links, order=None):
    leader, tree = {}, set()

    def find(node):
        while leader.setdefault(node, node) != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for link in in_order(links) if order is None else order:
        a, b = find(links[link][0]), find(links[link][1])
        if a != b:
            leader[a] = b
            tree.add(link)
    return tree


def without(links, gone):
    return {link: value for link, value in links.items() if link not in gone}


def nodes_of(links):
    return {node for a, b, _ in links.values() for node in (a, b)}


def parts(nodes, links):
    part = {node: {node} for node in nodes}
    for a, b, _ in links.values():
        if part[a] is not part[b]:
            large, small = sorted((part[a], part[b]), key=len, reverse=True)
            large |= small
            part.update(dict.fromkeys(small, large))
    return list({id(members): members for members in part.values()}.values())


def smaller_side(links, bridge):
    a, b, _ = links[bridge]
    pieces = parts(nodes_of(links), without(links, [bridge]))
    sides = [piece for piece in pieces if a in piece or b in piece]
    return min(sorted(sides, key=min, reverse=True), key=len)


def replacements(links):
    order = in_order(links)
    tree = forest(links, order)
    return {link: next(iter(forest(links, [x for x in order if x != link]) - tree), None) for link in tree}


def total(links):
    return sum(weight(links, link) for link in forest(links))


def table(links):
    """The `tree` of the analysis document, less each row's ends."""
    rows = []
    for link, replacement in replacements(links).items():
        bridge = replacement is None
        increase = 0 if bridge else weight(links, replacement) - weight(links, link)
        at_risk = len(smaller_side(links, link)) if bridge else 0
        row = {"link": link, "replacement": replacement, "cost_increase": None if bridge else number(increase)}
        rows.append(((-at_risk, -increase, link), row | {"nodes_at_risk": at_risk}))
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])]


def comparable(rows):
    return [{key: row[key] for key in ("link", "replacement", "cost_increase", "nodes_at_risk")} for row in rows]


def report(before, after, link):
    """The fields of the report for a link whose change turns one set of live links into another."""
    old, new = forest(before), forest(after)
    expected = {"tree_weight": number(total(after)), "replacement": None, "cost_increase": None, "nodes_cut_off": 0}
    if before.keys() == after.keys():
        return expected
    if link in after and old - new:
        return expected | {"outcome": "restored", "displaced": (old - new).pop()}
    if link in after:
        return expected | {"outcome": "rejoined" if link in new else "spare_restored"}
    if link not in old:
        return expected | {"outcome": "spare_lost"}
    if new - old:
        increase = number(total(after) - total(before))
        return expected | {"outcome": "replaced", "replacement": (new - old).pop(), "cost_increase": increase}
    side = smaller_side(before, link)
    return expected | {"outcome": "partitioned", "nodes_cut_off": len(side), "cut_off": sorted(side)[:20]}


def cut_off(nodes, before, after, gone=()):
    """The nodes outside the largest piece of each part; of equal pieces, the one with the first node stays."""
    pieces = parts(set(nodes) - set(gone), after)
    lost = set()
    for part in parts(nodes, before):
        inside = sorted((piece for piece in pieces if piece <= part), key=lambda piece: (-len(piece), min(piece)))
        lost = lost.union(*inside[1:])
    return sorted(lost)


def random_links(rng, n_nodes, n_links):
    """Ties, zeros, negatives, parallel links, long paths and separate parts all come up."""
    weights = rng.choice([[1], [-2, -1, 0, 1, 2], [0.1, 0.2, 0.3, 0.4, 1e-20, 1e15], range(1000)])
    reach = rng.choice([1, 2, 5, n_nodes])
    links = {}
    for name in rng.sample(range(10 * n_links), n_links):
        a = rng.randrange(n_nodes)
        b = (a + rng.randint(1, min(reach, n_nodes - 1))) % n_nodes
        links[f"l{name}"] = (f"n{a}", f"n{b}", rng.choice(weights))
    return links


def as_yaml(links, **extras):
    """`extras` maps a key to its value for some links, as in groups={"l1": ["duct"]}."""
    rows = [
        {"id": link, "a": a, "b": b, "weight": value} | {key: of[link] for key, of in extras.items() if link in of}
        for link, (a, b, value) in links.items()
    ]
    return "links:\n" + "".join(f"  - {json.dumps(row)}\n" for row in rows)


def incidents(links, groups, down, drained):
    """{(kind, name): its down links}, straight from the definition. `groups` gives each link's."""
    down, live = set(down) - set(drained), without(links, {*down, *drained})
    lost = cut_off(nodes_of(links), without(links, drained), live)
    candidates = []
    for node in nodes_of(links):
        far = {link: b if a == node else a for link, (a, b, _) in links.items() if node in (a, b)}
        if len(down & far.keys()) >= 2 and all(link not in live or far[link] in lost for link in far):
            candidates.append(("node", node, down & far.keys()))
    for group in {group for its in groups.values() for group in its}:
        members = {link for link in links if group in groups.get(link, ())}
        if len(down & members) >= 2 and not members & live.keys():
            candidates.append(("group", group, down & members))
    found, explained = {}, set()
    for kind, name, its in sorted(candidates, key=lambda each: (-len(each[2]), each[0] != "node", each[1])):
        if its - explained:
            found[kind, name] = sorted(its)
            explained |= its
    return found | {("link", link): [link] for link in down - explained}


def partitions(links, groups, down, drained):
    """The nodes of each partition, with the down links between them and the rest."""
    live, nodes = without(links, {*down, *drained}), nodes_of(links)
    lost = set(cut_off(nodes, without(links, drained), live))
    piece_of = {node: frozenset(piece) for piece in parts(nodes, live) for node in piece}
    causes = incidents(links, groups, down, drained)
    reach = {cause: {end for link in its for end in links[link][:2]} & lost for cause, its in causes.items()}
    together = [{node} for node in lost]
    for joined in [*reach.values(), *({a, b} for a, b, _ in links.values() if {a, b} <= lost)]:
        merged = set().union(*(each for each in together if each & joined))
        together = [each for each in together if not each & joined] + [merged]
    found = {}
    for members in filter(lambda each: len(each) >= 2, together):
        splitting = [link for link, (a, b, _) in links.items() if piece_of[a] != piece_of[b] and {a, b} & members]
        kinds = [kind for (kind, _), its in causes.items() if set(its) & set(splitting)]
        if kinds not in (["node"], ["group"]):
            parting = [link for link in set(down) - set(drained) if len(members.intersection(links[link][:2])) == 1]
            found[tuple(sorted(members))] = sorted(parting)
    return found


def bridges(links):
    return {link for link, replacement in replacements(links).items() if replacement is None}


def effects(before, after, lost, has_happened=True):
    """Bridges among the `lost` nodes come last, and no link among them has taken over."""
    unprotected = [row["link"] for row in table(after) if row["link"] in bridges(after) - bridges(before)]
    return {
        "promoted": sorted(
            link for link in forest(after) - forest(before) if not has_happened or after[link][0] not in lost
        ),
        "added_cost": number(total(after) - total(before)),
        "unprotected": sorted(unprotected, key=lambda link: after[link][0] in lost),
    }


def doubt(live, groups, link, replacement):
    """For a link that is not among the live ones."""
    own = set(groups.get(link, ()))
    if not (shared := sorted(own.intersection(groups.get(replacement, ())))):
        return {}
    rest = {key: live[key] for key in forest(live) - {replacement}}
    free = [key for key in in_order(live) if not own.intersection(groups.get(key, ()))]
    diverse = next((key for key in free if key not in rest and len(forest(rest | {key: live[key]})) > len(rest)), None)
    return {"shared_groups": shared, "diverse_replacement": diverse}


def random_groups(rng, links):
    names = [f"g{number}" for number in range(1 + len(links) // 3)]
    return {link: rng.sample(names, rng.randint(0, min(2, len(names)))) for link in links}


class Costs(dict):
    """{(link, the node that it is left from): its cost}"""

    no_transit = ()


def routing_costs(links, a_metric=None, b_metric=None, segments=(), no_transit=()):
    costs = Costs(
        {
            (link, node): 0 if node in segments else Fraction(str((metrics or {}).get(link, value)))
            for link, (a, b, value) in links.items()
            for node, metrics in ((a, a_metric), (b, b_metric))
        }
    )
    costs.no_transit = no_transit
    return costs


def hops_from(links, node):
    return [(link, b if a == node else a) for link, (a, b, _) in links.items() if node in (a, b)]


def routed_hops(links, costs, source, node):
    """The hops that SPF from `source` may take from a node."""
    if node != source and node in costs.no_transit:
        return []
    return [(link, other) for link, other in hops_from(links, node) if costs[link, node] != 16777215]


def distances(links, costs, source):
    """Plain Dijkstra."""
    settled, queue = {}, [(0, source)]
    while queue:
        distance, node = heapq.heappop(queue)
        if node not in settled:
            settled[node] = distance
            for link, other in routed_hops(links, costs, source, node):
                heapq.heappush(queue, (distance + costs[link, node], other))
    return settled


def shortest_paths(links, costs, source, target):
    """The least cost or None, and every path at that cost that passes no node twice, as (links, nodes between)."""
    distance = distances(links, costs, source)

    def onward(passed, taken):
        if passed[-1] == target:
            yield taken, passed[1:-1]
            return
        for link, other in routed_hops(links, costs, source, passed[-1]):
            if other not in passed and distance[passed[-1]] + costs[link, passed[-1]] == distance[other]:
                yield from onward([*passed, other], [*taken, link])

    return distance.get(target), list(onward([source], []))
