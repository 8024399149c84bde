"""`import --update` changes only what differs from the LSDB, and keeps the rest of the file as it is."""

import json
import random
import re
import subprocess
from functools import partial
from pathlib import Path

import pytest
import yaml
from harness import PROGRAM, cli
from routed import Network, Wire, capture, imported, read

from resilienced import InputError
from resilienced.importers.topology_file import parse_topology
from resilienced.importers.update.match_lsdb import compare_lsdb
from resilienced.importers.update.updater import update
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.drift import drift

OPERATORS = """\
# The core.
name:   core   # aligned
routing: shortest-path
x-common: &common {groups: [duct], state: up}

nodes:
    NO:  {lat: 52.30, lon: 4.90, aliases: [10.255.0.1]}    # Oslo
    fra:
        description: |
            Two lines,
            # and no comment.
        aliases:
            - 10.255.0.2   # its id
    par: {aliases: '10.255.0.3'}
    console:

links:
    # The first.
    - {id: main,   a: NO,  b: fra, weight: 010,   # inside
       a_address: 10.0.1.1, b_address: 10.0.1.2, <<: *common}   # after

    # The second.
    - id: gone
      a: fra          # west
      b: par
      a_address: 10.0.2.2
      weight: 2e1
    - {a: par, b: NO, weight: 30, description: "no # comment"}
    - {id: oob, a: console, b: NO, weight: 999}
# The end.
"""
NOW = Network(Wire(1, {1: 15, 2: 12}), Wire(3, {1: 30, 3: 30}), Wire(4, {3: 7, 4: 7}))


def updated(text, database, prune=False, weights=None):
    data = text if isinstance(text, bytes) else text.encode()
    return update(data, "t.yaml", partial(compare_lsdb, database=read(database)), prune, weights)


def test_only_what_differs_is_written():
    data, changes, notes, _ = updated(OPERATORS, NOW.cisco())
    new_link = (
        '{id: "10.255.0.4--par@10.0.4.3", a: "10.255.0.4", b: par, weight: 7, a_metric: 7, b_metric: 7, '
        'a_address: "10.0.4.4", b_address: "10.0.4.3"}'
    )
    assert data.decode() == (
        OPERATORS.replace("weight: 010,", "weight: 15,")
        .replace("*common}", "*common, b_metric: 12}")
        .replace('comment"}', 'comment", a_address: "10.0.3.3", b_address: "10.0.3.1"}')
        .replace("    console:\n", '    console:\n    "10.255.0.4": {aliases: ["10.255.0.4"]}\n')
        .replace("999}\n", f"999}}\n    - {new_link}\n")
    )
    assert (changes["links_changed"], changes["links_removed"]) == (["NO--par", "main"], [])
    assert "1 link that the routers lack kept, since they may be down; --prune removes them (gone)" in notes
    assert updated(data, NOW.cisco())[:2] == (data, None)


def test_pruning_keeps_comments_and_links_that_run_no_protocol():
    network = Network(*NOW.wires[:2], Wire(2, {2: 20, 3: 20}, faults={2: "port"}))
    text = updated(OPERATORS, network.cisco(), prune=True).data.decode()
    assert "    # The second.\n    # west\n" in text
    assert list(parse_topology(text.encode(), "t").ids) == ["main", "NO--par", "oob"]
    held = OPERATORS.replace("id: gone", "id: gone\n      state: maintenance")
    assert b"id: gone" in updated(held, network.cisco(), prune=True).data


def test_pruning_keeps_a_link_that_is_outside_the_lsdb(write):
    database = Network(*NOW.wires[:2], Wire(2, {2: 20, 3: 20}, faults={2: "port"})).cisco()
    for key, ids in (("true", ["main", "NO--par", "oob"]), ("false", ["main", "gone", "NO--par", "oob"])):
        path = write(OPERATORS.replace("id: gone", f"id: gone\n      lsdb: {key}"))
        assert cli("import", "-", "--update", path, "--prune", input=database).returncode == 0
        topology = parse_topology(path.read_bytes(), "t")
        assert list(topology.ids) == ids
    assert topology.ids.take(topology.outside_lsdb) == ["gone"] and "      lsdb: false\n" in path.read_text()


def test_pruning_keeps_a_lag_with_one_member_outside_the_lsdb():
    member = "- {a: r2, b: r3, weight: 9, a_metric: 9, a_port: e%d, a_bundle: Po1, b_bundle: Po1, lsdb: %s}\n"
    for key, n_links in (("true", 2), ("false", 4)):
        text = "links:\n- {a: r1, b: r2, weight: 1}\n" + member % (1, "true") + member % (2, key)
        assert len(parse_topology(updated(text, PAIR.isis(), prune=True).data, "t").ids) == n_links


def test_pruning_takes_a_router_with_its_last_link_and_nothing_beyond_reach():
    before = imported(capture("before"))
    assert updated(before, capture("r8-cut-off")).data.decode() == before
    assert updated(before, capture("r8-cut-off"), prune=True).data.decode() == imported(capture("r8-cut-off"))
    chain = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {2: 1, 3: 1}), Wire(3, {3: 1, 4: 1}))
    text = chain.as_typed()
    chain.wires[1].faults[2] = "port"
    assert [link["id"] for link in json.loads(updated(text, chain.cisco(), prune=True).data)["links"]] == ["w1", "w3"]
    with pytest.raises(InputError, match="nothing can be pruned by an import in doubt"):
        updated(before, capture("r8-cut-off", "snmp"), prune=True)


def lay_out(document, rng):
    """One of the ways in which people and programs write YAML, with numbered comments."""
    style = rng.choice(["json", "json line", "block", "mixed", "flow"])
    if style.startswith("json"):
        return json.dumps(document, indent=2 if style == "json" else None)
    flow = {"block": False, "mixed": None, "flow": True}[style]
    lines = yaml.safe_dump(document, default_flow_style=flow, indent=rng.choice([2, 4]), sort_keys=rng.random() < 0.5)
    lines = [
        line + rng.choice(["", "", f"  # c{number}.", f"\n# c{number}.", "\n"])
        for number, line in enumerate(lines.replace(": null", ":" if flow is False else ": ~").splitlines())
    ]
    return "\n".join(lines) + rng.choice(["", "\n"])


@pytest.mark.parametrize("form", [Network.cisco, Network.isis, Network.xr], ids=lambda form: form.__name__)
def test_any_layout_ends_with_no_drift_and_all_its_comments(form):
    n_pruned = 0
    for seed in range(80):
        network = Network.random(rng := random.Random(seed))
        document = json.loads(Network(*network.wires[:-1]).as_typed())
        if form is not Network.cisco and not any(len(wire.costs) > 2 for wire in network.wires[:-1]):
            names = list(document.pop("nodes"))  # Host names will do.
            document |= rng.choice([{}, {"nodes": names}, {"nodes": dict.fromkeys(names)}, {"nodes": None}])
        text = lay_out(document, rng).replace("\n", rng.choice(["\n", "\r\n"]))
        wire = rng.choice(network.wires)
        wire.costs = {router: rng.randint(1, 99) for router in wire.costs}
        for wire in rng.sample(network.wires[1:], min(2, len(network.wires) - 1)):
            wire.faults[max(wire.costs)] = "port"
        database = read(form(network))
        after = updated(text, form(network), prune=True)
        new_text, topology = after.data.decode(), parse_topology(after.data, "t")
        comparison = LsdbComparison(topology, database)
        assert (list(drift(comparison)), comparison.absent) == ([], []), f"{seed=}"
        assert re.findall(r"# c\d+\.", new_text) == re.findall(r"# c\d+\.", text), f"{seed=}"
        assert ("\r\n" in text) <= (new_text.count("\n") == new_text.count("\r\n")), f"{seed=}"
        if text.startswith(('{"', '{\n  "', '{\r\n  "')):
            assert len(json.loads(new_text)["links"]) == len(topology.ids)
        n_pruned += bool(after.changes and after.changes["links_removed"])
    assert n_pruned > 40


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_encoding_is_kept(encoding):
    text = OPERATORS.replace("Oslo", "Tromsø 😀")
    assert updated(text.encode(encoding), NOW.cisco()).data == updated(text, NOW.cisco()).data.decode().encode(encoding)


def test_weights_that_are_the_operators_own_are_left():
    text = "links:\n- {a: r1, b: r2, weight: 440}\n- {a: r1, b: r3, weight: 670}\n"
    data, _, notes, _ = updated(text, NOW.isis())
    first, second, _ = yaml.safe_load(data)["links"]
    assert first == {"a": "r1", "b": "r2", "weight": 440, "a_metric": 15, "b_metric": 12} and second["weight"] == 670
    assert "weigh them yourself" in notes[-1]


@pytest.mark.parametrize("style", [None, False, True], ids=["as typed", "block", "flow"])
def test_kilometres_are_kept_under_routing_and_metrics_are_added(style):
    text = (Path(__file__).parent / "update_cases/update-own-weights.yaml").read_text()
    text = text if style is None else yaml.safe_dump(yaml.safe_load(text), default_flow_style=style)
    data, _, notes, _ = updated(text, capture("before"))
    costs = [(link["weight"], link["a_metric"], link["b_metric"]) for link in yaml.safe_load(data)["links"][:3]]
    assert costs == [(358, 45, 45), (479, 11, 11), (344, 20, 20)] and data.count(b"# km") == text.count("# km")
    assert updated(data, capture("before")).changes is None and "--replace-weights takes" in notes[0]
    links = yaml.safe_load(updated(data, capture("before"), weights="replace").data)["links"]
    assert all(link["weight"] == max(link["a_metric"], link.get("b_metric", 0)) for link in links)


def test_one_weight_of_the_operators_is_kept_among_the_routers_costs():
    text = imported(NOW.cisco()).replace("weight: 30", "weight: 800")
    later = Network(Wire(1, {1: 16, 2: 12}), Wire(3, {1: 31, 3: 31}), NOW.wires[2]).cisco()
    data, _, notes, _ = updated(text, later)
    assert data.decode() == imported(later).replace("weight: 31", "weight: 800")
    assert any("left with a weight of the file's own; --replace-weights" in note for note in notes)
    assert updated(data, later, weights="replace").data.decode() == imported(later)


def test_a_link_marked_keep_gets_the_routers_metrics_and_is_not_pruned():
    text = OPERATORS.replace("# after", "# keep").replace("# west", "# keep: dark fibre")
    database = Network(*NOW.wires[:2], Wire(2, {2: 20, 3: 20}, faults={2: "port"})).cisco()
    after = updated(text, database, prune=True).data.decode()
    assert "weight: 010," in after and "a_metric: 15, b_metric: 12}" in after and "id: gone" in after


def test_a_database_in_doubt_can_be_used_without_pruning():
    before = imported(capture("before"))
    with pytest.raises(InputError, match="leave out --prune"):
        updated(before, capture("r8-cut-off", "snmp"), prune=True)
    data, _, notes, _ = updated(before, capture("r8-cut-off", "snmp"))
    assert data.decode() == before and not any("--prune" in note for note in notes)


def test_parallel_links_that_are_alike_get_no_addresses():
    text = "default_weight: 5\nlinks: [{a: 10.255.0.1, b: 10.255.0.2, a_port: e1}, {a: 10.255.0.1, b: 10.255.0.2}]"
    data, _, notes, _ = updated(text, Network(Wire(1, {1: 5, 2: 5}), Wire(2, {1: 5, 2: 5})).cisco())
    assert data.decode() == text and "is given no addresses" in notes[0]


@pytest.mark.parametrize("weights", [[440], [440, 670]])
def test_parallel_links_that_nothing_identifies_get_a_warning_and_change_once(weights):
    text = "links:\n" + "".join(f"- {{id: k{km}, a: 10.255.0.1, b: 10.255.0.2, weight: {km}}}\n" for km in weights)
    database = Network(Wire(1, {1: 5, 2: 5}), Wire(2, {1: 7, 2: 7})).cisco()
    data, _, notes, _ = updated(text, database)
    assert notes[0].startswith("WARNING: k440 may have another link's metrics and addresses")
    assert [link["a_metric"] for link in yaml.safe_load(data)["links"]] == [5, 7]
    assert updated(data, database).changes is None


def test_a_link_that_became_a_segment_is_never_there_twice():
    text = imported(Network(Wire(1, {1: 9, 2: 9}, is_lan=True), Wire(2, {1: 1, 3: 1})).cisco())
    grown = Network(Wire(1, {1: 9, 2: 9, 3: 9}, is_lan=True), Wire(2, {1: 1, 3: 1})).cisco()
    data, _, notes, _ = updated(text, grown)
    assert data.decode() == text and "--prune replaces it" in notes[-1]
    assert sorted(updated(text, grown, prune=True).data.decode().splitlines()) == sorted(imported(grown).splitlines())


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("links: [{a: ams, b: fra, weight: 1}]", "none of its nodes are known to be routers of t, so the rest would"),
        ("links:\n- {a: r1, b: r2, weight: &w 9}\n- {a: r1, b: r3, weight: 30}", "t.yaml:2: .* may share its anchor"),
        ("links:\n- &l {a: r1, b: r2, weight: 15}\n- {<<: *l, b: far}", "would not come out right for far--r1"),
        ("nodes: {r1: &d {lat: 1, lon: 1}, oob: *d, r2: }\nlinks: [{a: r1, b: r2, weight: 1}]", "right for oob"),
        ("x-w: &w 9\nlinks: [{a: r1, b: r2, weight: *w}, {a: r1, b: r3, weight: 30}]", "t.yaml:2: .* is an alias"),
        ("x-l: &l {a: r1, b: r2, weight: 1}\nlinks: [*l]", "t.yaml:2: .* is an alias"),
    ],
)
def test_what_cannot_be_done_safely_is_refused(text, problem):
    with pytest.raises(InputError, match=problem):
        updated(text, NOW.isis())


def test_the_command_keeps_the_files_mode_and_links_and_prints_the_diff(write, tmp_path):
    real, database = write(OPERATORS, "real.yaml"), write(NOW.cisco(), "lsdb.txt")
    neighbour, path = write("mine", "real.new"), tmp_path / "topology.yaml"
    real.chmod(0o640)
    path.symlink_to(real.name)
    dry = cli("import", database, "--update", path, "--dry-run")
    assert real.read_text() == OPERATORS and "is unchanged, since this is a dry run" in dry.stdout
    done = cli("import", database, "--update", path)
    assert "+    - {id: main,   a: NO,  b: fra, weight: 15,   # inside" in done.stdout
    assert re.search(r"New bridges +10.255.0.4--par", done.stdout)
    assert path.is_symlink() and real.stat().st_mode & 0o777 == 0o640 and neighbour.read_text() == "mine"
    assert cli("import", database, "--update", path).stdout == f"{path} is up to date.\n"
    assert sorted(each.name for each in tmp_path.iterdir()) == ["lsdb.txt", "real.new", "real.yaml", "topology.yaml"]


@pytest.mark.parametrize("text", ["", "% Unknown command\n", NOW.cisco()[:900]], ids=range(3))
def test_truncated_output_changes_nothing(write, text):
    path = write(OPERATORS)
    result = cli("import", "-", "--update", path, "--prune", input=text)
    assert (result.returncode, path.read_text()) == (2, OPERATORS) and result.stderr.startswith("standard input")


def test_a_full_disk_leaves_the_file_intact(write, tmp_path):
    path, database = write(OPERATORS), write(NOW.cisco(), "lsdb.txt")
    command = ["prlimit", "--fsize=100", *PROGRAM, "import", database, "--update", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1 and "so it is unchanged" in result.stderr
    assert path.read_text() == OPERATORS and len(list(tmp_path.iterdir())) == 2


NAMES = """\
10.255.0.1: {name: ams, address: 192.0.2.1, ports: {10.0.1.1: Gi0/1, 10.0.2.1: Gi0/2, 5: Gi0/3}}
10.255.0.2: fra
10.9.9.9: nobody
"""


@pytest.mark.parametrize("form", ["txt", "isis"])
def test_names_come_from_a_file(write, form):
    result = cli("import", write(capture("before", form), "lsdb"), "--names", write(NAMES, "names.yaml"))
    document = yaml.safe_load(result.stdout)
    assert "192.0.2.1" in document["nodes"]["ams"]["aliases"]
    pair = [link for link in document["links"] if link["b"] == "fra" and link["a"] == "ams"]
    assert [(link["weight"], link["a_port"], link["a_address"]) for link in pair] == [
        (10, "Gi0/1", "10.0.1.1"),
        (35, "Gi0/2", "10.0.2.1"),
    ]
    assert '1 name given for no router in the database, such as "10.9.9.9"' in result.stderr


def test_names_join_a_typed_file_to_the_routers_and_its_ids_stay(write):
    path = write("default_weight: 10\nlinks:\n  - {a: ams, b: fra}\n")
    names = write(NAMES, "names.yaml")
    database = write(Network(Wire(1, {1: 10, 2: 10})).junos(), "lsdb")
    assert "say which router is which with --names" in cli("import", database, "--update", path).stderr
    cli("import", database, "--names", names, "--update", path)
    document = yaml.safe_load(path.read_text())
    assert document["nodes"] == {"ams": {"aliases": ["10.255.0.1", "192.0.2.1"]}, "fra": {"aliases": ["10.255.0.2"]}}
    assert [(link["id"], link["a_port"]) for link in document["links"]] == [("ams--fra", "Gi0/1")]


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ([], "give either a FILE, snmp://ROUTER or --config"),
        (["DB", "--prune"], "--prune needs --update"),
        (["CSV", "--keep-weights"], "--keep-weights needs --update"),
        (["CSV", "--update", "DB", "--keep-weights", "--replace-weights"], "give either --keep-weights or"),
        (["snmp://127.0.0.1"], "give either --community-file, or --snmp-user with --auth-file"),
        (["snmp://public@127.0.0.1"], "put the community in a file"),
        (["snmp://127.0.0.1:70000", "--community-file", "DB"], "is not HOST or HOST:PORT"),
        (
            ["snmp://127.0.0.1", "--snmp-user", "u", "--auth-file", "DB", "--auth", "rot13"],
            "auth: Input should be 'md5'",
        ),
        (["DB", "--ask-names"], "give either --community-file"),
        (["DB", "--names", "CSV"], "links.csv:1: the file must be a map"),
    ],
)
def test_invalid_flags_are_refused(write, arguments, problem):
    files = {"DB": write(NOW.cisco(), "lsdb"), "CSV": write("from,to,cost\na,b,1\n", "links.csv")}
    result = cli("import", *(files.get(each, each) for each in arguments))
    assert result.returncode == 2 and problem in result.stderr


def test_an_lsdb_given_as_a_topology_and_an_unused_flag_are_reported(write):
    path = write(capture("before"), "lsdb.txt")
    assert "this looks like an OSPF or IS-IS database" in cli("check", path).stderr
    assert "not used here: --weight" in cli("import", path, "--weight", "1").stderr


PAIR = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {1: 2, 3: 2}))
NEW = "{id: r1--r3@10.0.2.0, a: r1, b: r3, weight: 2, a_metric: 2, b_metric: 2}"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("links: [\n  {a: r1, b: r2, weight: 1}  # Leased.\n]\n", f"weight: 1}},  # Leased.\n  {NEW}\n]\n"),
        ("links: [\n  {a: r1, b: r2, weight: 1},  # Leased.\n]\n", f"weight: 1}},  # Leased.\n  {NEW}\n]\n"),
        (
            "# Head.\nlinks:\n- {a: r1, b: r2, weight: 1}\t# Tab.\n",
            "# Head.\nlinks:\n- {a: r1, b: r2, weight: 1}\t# Tab.\n-",
        ),
        ("nodes: # Later.\nlinks: [{a: r1, b: r2, weight: 1}]", "nodes: # Later.\n  r1: {aliases"),
        ("nodes:\n- r1\n- # Two.\n  r2\nlinks: [{a: r1, b: r2, weight: 1}]", "  # Two.\n  r2: {aliases"),
        ("links:\r\n- {a: r1, b: r2, weight: 1}\r\n- {a: r2, b: r3, weight: 9, a_metric: 9}\n# - x\n", "\n# - x\n"),
        (
            "links:\n- {a: r1, b: r2, weight: 1}\n"
            "- a: r2\n  b: r3\n  weight: 9\n  a_metric: 9\n  description: | # Mine.\n    x\n",
            "# Mine.",
        ),
    ],
    ids=range(7),
)
def test_comments_stay_where_they_were(before, after):
    data = updated(before, PAIR.isis(), prune=True).data
    assert after in data.decode() and len(parse_topology(data, "t").ids) == 2


def test_a_router_that_only_a_withheld_segment_leads_to_is_withheld_too(write):
    path = write(text := imported(Network(Wire(1, {1: 9, 2: 9}, is_lan=True)).cisco()))
    grown = Network(Wire(1, {1: 9, 2: 9, 3: 9}, is_lan=True), Wire(2, {3: 1, 4: 1})).cisco()
    assert "is unchanged, though it lacks" in cli("import", "-", "--update", path, input=grown).stdout
    assert path.read_text() == text


def test_routers_that_may_be_nodes_under_other_names_are_refused_or_noted():
    text = "default_weight: 1\nlinks: [{a: r1, b: fra}, {a: r1, b: par}]"
    with pytest.raises(InputError, match="few of its nodes are known to be routers"):
        updated(text, PAIR.isis())
    assert "a new node may be par under another name" in updated(text.replace("fra", "r2"), PAIR.isis()).notes[-1]


def test_what_differs_and_is_kept_is_noted():
    text = PAIR.as_typed().replace("10.0.1.2", "10.0.1.77").replace("10.0.2.", "10.0.9.")
    notes = "\n".join(updated(text, PAIR.cisco()).notes)
    assert "w1 has b_address 10.0.1.77, which is kept, though the routers have 10.0.1.2" in notes
    assert "r1--r3@10.0.2.1 may be w2 with other addresses" in notes


def test_unused_entries_of_a_names_file_are_reported(write):
    names = write("r1: {ports: {10.0.1.1: e1, 77: e9}}\n10.255.0.1: ams\nr2: ~\nr3: {ports: }\n", "names.yaml")
    result = cli("import", "-", "--names", names, input=PAIR.isis())
    assert "a: ams, b: r2, weight: 1, a_port: e1" in result.stdout and "no link is on, such as 77" in result.stderr
    assert "is no address" in cli("import", "-", "--names", write("r1: {address: a b}"), input=PAIR.isis()).stderr


def test_a_csv_that_quotes_a_database_is_still_a_csv(write):
    assert cli("import", write("from,to,cost,note\na,b,1,Link connected to: b\n", "l.csv")).returncode == 0


def test_diff_shows_metrics_and_routing(write):
    old = write("links: [{id: x, a: p, b: q, weight: 5}]", "old.yaml")
    new = write("routing: shortest-path\nlinks: [{id: x, a: q, b: p, weight: 5, a_metric: 4}]", "new.yaml")
    assert re.search(r"(?s)Links changed +x\n.*Routing: none becomes shortest-path", cli("diff", old, new).stdout)
