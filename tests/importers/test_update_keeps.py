"""In files of every style, an update loses no comment and no value of the operator's, and ends like a new import."""

import csv
import io
import json
import random
import re
from functools import partial

import pytest
import yaml
from routed import Network, read

from resilienced import InputError
from resilienced.importers.convert import prepare
from resilienced.importers.inventory import Inventory
from resilienced.importers.network import Options
from resilienced.importers.topology_file import parse_topology
from resilienced.importers.update.match_inventory import compare_inventory
from resilienced.importers.update.match_lsdb import compare_lsdb
from resilienced.importers.update.updater import update
from resilienced.importers.yaml_writer import write
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.drift import drift

FILES_FOR_A_SEED = 40
NAMES = ["ams", "NO", "fra 2", "010", "Tromsø", "a: b", "x#y", "😀", "par", "[lon]"]
DUCTS = ["duct-1", "duct 2", "7", "yes"]


class Typist:
    """A Typist writes each value in a style chosen at random, with a numbered comment wherever one may stand."""

    def __init__(self, rng):
        self.rng, self.n_comments = rng, 0

    def comment(self):
        self.n_comments += 1
        return f"# c{self.n_comments}. " + self.rng.choice(["- x", "it's [a], {b}", "k: v", "é"])

    def line_end(self):
        lines = ["", "", "", f"  {self.comment()}", f"\t{self.comment()}", f"\n{self.comment()}", "\n"]
        return self.rng.choice(lines) + "\n"

    def scalar(self, value):
        if not isinstance(value, str):
            return json.dumps(value)
        styles = [json.dumps(value, ensure_ascii=False)]
        styles += [] if "\n" in value else ["'" + value.replace("'", "''") + "'"]
        return self.rng.choice(styles + [value] * 4 * bool(re.fullmatch(r"[a-z][\w/-]*", value) and value != "yes"))

    def flow(self, value, indent):
        if not isinstance(value, dict | list):
            return self.scalar(value)
        if isinstance(value, dict):
            items = [f"{self.scalar(key)}: {self.flow(item, indent + 2)}" for key, item in value.items()]
        else:
            items = [self.flow(item, indent + 2) for item in value]
        is_on_lines = self.rng.random() < 0.3

        def gap():
            return self.line_end() + " " * (indent + 2) if is_on_lines else self.rng.choice(["", " "])

        text = ",".join(gap() + item for item in items) + (self.rng.choice(["", "", ","]) if items else "") + gap()
        return f"{{{text}}}" if isinstance(value, dict) else f"[{text}]"

    def block(self, value, indent):
        """Return the lines of a map or a list."""
        if isinstance(value, dict):
            return "".join(f"{' ' * indent}{self.scalar(key)}:{self.after_key(value[key], indent)}" for key in value)
        return "".join(f"{' ' * indent}-{self.after_dash(item, indent)}" for item in value)

    def after_key(self, value, indent):
        if isinstance(value, str) and value.endswith("\n") and self.rng.random() < 0.7:
            lines = "".join(f"{' ' * indent}  {line}\n" for line in value.splitlines())
            return f" |{self.rng.choice(['', f' {self.comment()}'])}\n{lines}"
        if value in ({}, []) and self.rng.random() < 0.5:
            return self.rng.choice(["", " ~"]) + self.line_end()
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str) and self.rng.random() < 0.2:
            [value] = value
        if not value or not isinstance(value, dict | list) or self.rng.random() < 0.3:
            return f" {self.flow(value, indent)}{self.line_end()}"
        step = self.rng.choice([0, 0, 2, 4] if isinstance(value, list) else [1, 2, 4])
        return self.line_end() + self.block(value, indent + step)

    def after_dash(self, value, indent):
        if not isinstance(value, dict) or self.rng.random() < 0.4:
            return f" {self.flow(value, indent)}{self.line_end()}"
        step = self.rng.choice([2, 4])
        lines = self.block(value, indent + step)
        return lines[indent + 1 :] if self.rng.random() < 0.8 else f" {self.comment()}\n{lines}"


def in_any_encoding(text, rng, update_data):
    """Update a text that is saved in some encoding, and return the result with its text, which must still be in it."""
    encoding = rng.choice(["utf-8", "utf-8", "utf-16-le", "utf-16-be"])
    mark = "\ufeff" if encoding != "utf-8" or rng.random() < 0.3 else ""
    result = update_data((mark + text).encode(encoding))
    after = result.data.decode(encoding)
    assert after.count("\ufeff") == len(mark) and after.startswith(mark)
    return result, after.removeprefix(mark)


def written(document, rng):
    """Return a topology as a person, PyYAML or a JSON library might write it."""
    typist, style = Typist(rng), rng.choice(["person", "person", "person", "braces", "pyyaml", "json"])
    if style == "person":
        text = rng.choice(["", "---\n", f"{typist.comment()}\n"]) + typist.block(document, rng.choice([0, 0, 2]))
        text += rng.choice(["", "...\n", typist.comment()])
    elif style == "braces":
        text = f"{typist.comment()}\n{typist.flow(document, 0)}"
    elif style == "pyyaml":
        choices = {"default_flow_style": [False, False, None, True], "indent": [2, 4], "sort_keys": [False, True]}
        text = yaml.safe_dump(document, **{key: rng.choice(each) for key, each in choices.items()})
    else:
        text = json.dumps(document, indent=rng.choice([None, 2, "\t"]))
    return text.replace("\n", rng.choice(["\n", "\n", "\r\n"]))


def loaded(data):
    """Return a topology's nodes and links, as a YAML library reads them, with every list as a list."""
    text = data if isinstance(data, str) else data.decode()
    is_json = re.match(r'\{\s*"', text)
    document = json.loads(text) if is_json else yaml.load(text, yaml.CSafeLoader)
    declared = document.get("nodes") or {}
    nodes = {name: (declared[name] if isinstance(declared, dict) else None) or {} for name in declared}
    for keys in (*nodes.values(), *document["links"]):
        for key in keys.keys() & {"groups", "aliases"}:
            keys[key] = keys[key] if isinstance(keys[key], list) else [keys[key]] * (keys[key] is not None)
    return nodes, document["links"]


def annotate(document, rng, has_own_weights):
    """Add what an operator might. Each link gets a description, by which it is known afterwards."""
    for number, link in enumerate(document["links"]):
        link["description"] = rng.choice([f"d{number}", f"d{number}\n# and no comment\n", f"d{number} # it's none"])
        own = rng.sample(["mine-1", "mine 2", "mine, 3"], rng.choice([0, 0, 1, 2]))
        if own or rng.random() < 0.2:
            link["groups"] = rng.sample(groups := link.get("groups", []) + own, len(groups))
        if rng.random() < 0.1:
            link["state"] = "maintenance"
        if rng.random() < 0.2:
            link["id"] = f"renamed {number}"
        if has_own_weights:
            link["weight"] = 1000.5 + number
    for number, node in enumerate(document["nodes"].values()):
        if rng.random() < 0.4:
            node["aliases"] = [*node.get("aliases", []), f"host{number}.example.net"]
        if rng.random() < 0.3:
            node |= {"lat": 1.5, "lon": number, "description": "Rack 4,\nrow 2\n"}


def check_nothing_lost(before, after, may_change, may_go):
    """`may_change` and `may_go` take a link as it was, and return the keys that may change and whether it may go."""
    assert re.findall(r"# c\d+\..*", after.replace("\r", "")) == re.findall(r"# c\d+\..*", before.replace("\r", ""))
    assert "\r\n" not in before or after.count("\n") == after.count("\r\n")
    (old_nodes, old_links), (nodes, links) = loaded(before), loaded(after)
    by_description = {link.get("description"): link for link in links}
    for old in old_links:
        if (new := by_description.get(old["description"])) is None:
            assert may_go(old) and "state" not in old
            continue
        changing = may_change(old)
        own = [group for group in old.get("groups", []) if group.startswith("mine") or "groups" not in changing]
        assert [group for group in new.get("groups", []) if group in own] == own
        assert all(new[key] == old[key] for key in old.keys() - {"groups", *changing})
    for name, old in old_nodes.items():
        if name in nodes:
            aliases = old.pop("aliases", [])
            assert nodes[name].pop("aliases", [])[: len(aliases)] == aliases and nodes[name] == old
        else:
            assert not any(name in (link["a"], link["b"]) for link in links)


def random_rows(rng, names, n_rows, first=0):
    """Return the rows of a list of links. Each has ports, an id and a cost of its own, which a list may leave out."""
    return [
        dict(zip(("from", "to"), rng.sample(names, 2), strict=True))
        | {"cost": 10 + at, "groups": ";".join(rng.sample(DUCTS, rng.randint(0, 2)))}
        | {"id": f"c{at}", "a_port": f"Gi0/{at}", "b_port": f"xe-0/0/{at}"}
        for at in range(first, first + n_rows)
    ]


def imported_rows(rows, columns):
    text = io.StringIO()
    writer = csv.DictWriter(text, ["from", "to", "cost", "groups", *columns], extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return Inventory(*prepare(text.getvalue().encode(), "links.csv", Options(reverse="keep")))


def update_from_rows(data, rows, columns, prune):
    inventory = imported_rows(rows, columns)
    inventory.network.warnings.clear()  # Such names are rightly doubted.
    compare = partial(compare_inventory, inventory=inventory, source="the input", prune=prune)
    return update(data, "t.yaml", compare, prune)


def check_against_rows(before, after, old_rows, rows, has_own_weights, prune):
    """A link may change or go only if the list changed between its nodes. Pruning may also move it to other ports."""
    changed = [{row["from"], row["to"]} for row in old_rows + rows if (row in old_rows) != (row in rows)]
    keys = ["weight"] * (not has_own_weights) + ["groups", "a_port", "b_port"] * prune

    def is_changed(link):
        return {link["a"], link["b"]} in changed

    check_nothing_lost(before, after, lambda link: keys * is_changed(link), lambda link: prune and is_changed(link))


def a_list_and_its_file(rng, has_own_weights):
    columns = rng.choice([[], ["id"], ["a_port"], ["a_port", "b_port"], ["id", "a_port", "b_port"]])
    names = rng.sample(NAMES, 6)
    rows = random_rows(rng, names, rng.randint(6, 10))
    inventory = imported_rows(rows, columns)
    document = yaml.safe_load(write(inventory.network, inventory.names))
    annotate(document, rng, has_own_weights)
    document |= rng.choice([{}, {}, {"nodes": list(document["nodes"])}, {"nodes": {}}])
    if not document["nodes"]:
        del document["nodes"]
    return columns, names, rows, document


def edited(rng, names, rows):
    """Return a list with rows gone, changed, turned and added, and in another order."""
    rows = [dict(row) for row in rng.sample(rows, len(rows) - rng.randint(0, 2))]
    rows[0]["cost"] += 100
    rows[1]["groups"] = ";".join(rng.sample(DUCTS, rng.randint(0, 3)))
    return rows + random_rows(rng, names + rng.sample([name for name in NAMES if name not in names], 2), 3, first=50)


@pytest.mark.parametrize("seed", range(5))
def test_an_update_from_a_list(seed):
    n_compared = 0
    for rng in (random.Random(f"{seed}.{number}") for number in range(FILES_FOR_A_SEED)):
        has_own_weights, prune = rng.random() < 0.3, rng.random() < 0.6
        columns, names, old_rows, document = a_list_and_its_file(rng, has_own_weights)
        rows, before = edited(rng, names, old_rows), written(document, rng)
        update_data = partial(update_from_rows, rows=rows, columns=columns, prune=prune)
        result, after = in_any_encoding(before, rng, update_data)
        check_against_rows(before, after, old_rows, rows, has_own_weights, prune)
        assert update_data(result.data).changes is None

        links = loaded(after)[1]
        for row in rows if result.is_complete else ():
            n_compared += 1
            assert any(
                {link["a"], link["b"]} == {row["from"], row["to"]}
                and (has_own_weights or link["weight"] == row["cost"])
                and set(link.get("groups", [])) >= set(filter(None, row["groups"].split(";")))
                for link in links
            )
        if prune and result.is_complete and not any(" kept, " in note for note in result.notes):
            assert len(links) == len(rows)
    assert n_compared > 5 * FILES_FOR_A_SEED


@pytest.mark.parametrize("seed", range(5))
def test_an_update_from_the_routers(seed):
    for rng in (random.Random(f"{seed}.{number}") for number in range(FILES_FOR_A_SEED)):
        network, has_own_weights, prune = Network.random(rng), rng.random() < 0.5, rng.random() < 0.5
        document = json.loads(Network(*network.wires[:-1]).as_typed())
        annotate(document, rng, has_own_weights)
        for link in document["links"] if has_own_weights and rng.random() < 0.5 else ():
            link.pop("a_metric", None), link.pop("b_metric", None)
        wire = rng.choice(network.wires)
        wire.costs = {router: rng.randint(1, 99) for router in wire.costs}
        wire = rng.choice(network.wires[1:])
        wire.faults[max(wire.costs)] = "port"
        before, database = written(document, rng), read(rng.choice([Network.cisco, Network.isis])(network))
        update_data = partial(update, origin="t.yaml", compare=partial(compare_lsdb, database=database), prune=prune)
        result, after = in_any_encoding(before, rng, update_data)
        keys = ["a_metric", "b_metric"] + ["weight"] * (not has_own_weights)
        check_nothing_lost(before, after, lambda _, keys=keys: keys, lambda _, prune=prune: prune)
        assert update_data(result.data).changes is None
        if result.is_complete:
            assert not list(drift(LsdbComparison(parse_topology(result.data, "t"), database)))


@pytest.mark.parametrize("seed", range(5))
def test_a_file_with_anchors_is_refused_or_keeps_them(seed):
    n_refused = 0
    for rng in (random.Random(f"{seed}.{number}") for number in range(FILES_FOR_A_SEED)):
        columns, names, rows, document = a_list_and_its_file(rng, has_own_weights=False)
        shared = ["mine-1"]
        for link in rng.sample(document["links"], 2):
            link["groups"] = shared
        before = yaml.safe_dump(document, default_flow_style=rng.choice([False, None]))
        try:
            after = update_from_rows(before.encode(), edited(rng, names, rows), columns, prune=False).data.decode()
        except InputError as error:
            assert re.search("is an alias|by anchors", str(error))
            n_refused += 1
        else:
            check_nothing_lost(before, after, lambda _: ["weight"], lambda _: False)
            assert "*id001" in after and sum(link.get("groups") == shared for link in loaded(after)[1]) >= 2
    assert 0 < n_refused < FILES_FOR_A_SEED
