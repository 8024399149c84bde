"""Each file format converts to the right topology, or is refused with the place and the flag that would help."""

import json
import random

import pytest
import yaml
from harness import cli

from resilienced import InputError
from resilienced.importers.candidates import read_candidates
from resilienced.importers.convert import convert
from resilienced.importers.network import ImportedLink, ImportedNetwork, ImportedNode, Options
from resilienced.importers.topology_file import parse_topology
from resilienced.importers.yaml_writer import write as write_yaml

SHEET = "From,To,Cost\nZürich,NO,1.5\nNO,010,1200\n"
ZOO = """<?xml version="1.0" encoding="utf-8"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="label" for="node" id="d3"/><key attr.name="Latitude" for="node" id="d1"/>
<key attr.name="Longitude" for="node" id="d2"/><key attr.name="LinkSpeedRaw" for="edge" id="d7"/>
<key attr.name="LinkType" for="edge" id="d8"/><key attr.name="label" for="graph" id="d9"/>
<graph edgedefault="undirected"><data key="d9">Tiny</data>
<node id="0"><data key="d3">Springfield</data><data key="d1">0</data><data key="d2">0</data></node>
<node id="1"><data key="d3">Springfield</data><data key="d1">0</data><data key="d2">1</data></node>
<node id="2"><data key="d3">Springfield-1</data></node>
<edge source="0" target="1"><data key="d7">10000000000.0</data></edge>
<edge source="1" target="0"><data key="d8">OC-48</data></edge>
<edge source="1" target="2"/><edge source="2" target="2"/>
</graph></graphml>"""
LAB = """name: lab
topology:
  nodes: {r1: {mgmt-ipv4: 192.0.2.9}, r2: {env: {X: "${X}"}}, idle: }
  links:
    - endpoints: ["r1:e1-1", "r2:eth1"]
    - type: veth
      endpoints: [{node: r1, interface: e1-2, mac: 02:00:00:00:00:01}, {node: r2, interface: eth2}]
    - endpoints: ["r1:e1-3", "host:tap"]
    - {type: dummy, endpoint: {node: r2, interface: d0}}
"""
NETJSON = {
    "type": "NetworkGraph",
    "nodes": [{"id": "x", "label": "roof", "location": {"lat": 1, "lng": 2}}, {"id": "y", "label": "roof"}],
    "links": [{"source": "x", "target": "y", "cost": 1.25}, {"source": "y", "target": "x", "cost": 2}],
}


def run(content, name="f", **options):
    data = (
        content
        if isinstance(content, bytes)
        else (content if isinstance(content, str) else json.dumps(content)).encode()
    )
    text, notes = convert(data, name, Options(**options))
    return yaml.safe_load(text), "\n".join(notes)


def triples(content, **options):
    return [(link["a"], link["b"], link["weight"]) for link in run(content, **options)[0]["links"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        SHEET,
        SHEET.replace("NO", "NO\0"),
        SHEET.replace(",", "\t").replace("\n", "\r\n"),
        "Links, as of March;;\r\n;;\r\nFrom;To;Cost\r\nZürich;NO;1,5\r\n\r\n;;\r\nNO;010;1.200\r\n",
        'sep=,\n"Node A" , "Node B", Metric ,\n Zürich ,"NO" ,"1.5",\nNO,010,"1,200.0",\n',
    ],
)
def test_a_sheet_reads_alike_however_it_was_saved(text, encoding):
    assert triples(text.encode(encoding)) == [("Zürich", "NO", 1.5), ("NO", "010", 1200)]


def test_composed_and_decomposed_accents_name_one_node():
    assert list(run("a,b,cost\nZ\u00fcrich,x,1\nZu\u0308rich,y,1\n")[0]["nodes"]) == ["Zürich", "x", "y"]


def test_netbox():
    text = (
        "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status,length,length_unit\n"
        "s1,dcim.interface,Eth1/1,s2,dcim.interface,Eth1/1,connected,2,km\n"
        "s2,dcim.interface,Eth1/1,s1,dcim.interface,Eth1/1,connected,2,km\n"
        "s2,dcim.interface,Eth1/2,s1,dcim.interface,Eth1/2,connected,30,m\n"
        "s1,dcim.interface,Eth1/3,s2,dcim.interface,Eth1/3,planned,,\n"
        "s1,dcim.powerport,PSU,pdu,dcim.poweroutlet,1,connected,,\n"
        "s1,dcim.interface,Eth1/4,,,,connected,,\n"
    )
    topology, notes = run(text, weight="length")
    assert [(link["a_port"], link["weight"]) for link in topology["links"]] == [("Eth1/1", 2000), ("Eth1/2", 30)]
    for words in ("1 planned link skipped (line 5)", "1 console or power", "1 one-ended link", "1 link listed twice"):
        assert words in notes


@pytest.mark.parametrize(
    ("rows", "options", "weights", "words"),
    [
        ("x,y,1,p\ny,x,1,p\ny,z,1,p", {}, [1, 1], "1 link listed once in each direction"),
        ("x,y,1,p\ny,x,4,q\nz,y,2,r\ny,z,2,s", {}, [4, 2], "the higher of two weights"),
        ("x,y,1,p\ny,x,1,q\ny,z,1,p", {}, [1, 1, 1], "1 opposite pair kept as parallel links; --reverse merge"),
        ("x,y,1,p\ny,x,1,q\ny,z,1,p", {"reverse": "merge"}, [1, 1], "merged"),
        ("x,y,1,p\ny,x,1,p", {"reverse": "keep"}, [1, 1], "2 parallel links"),
        ("x,y,1,p\nx,y,1,p", {}, [1, 1], "2 parallel links"),
        ("x,y,1,p\nx,y,5,q\ny,x,5,q\ny,x,1,p", {}, [1, 5], "2 links listed once in each direction"),
    ],
)
def test_opposite_and_parallel_links(rows, options, weights, words):
    topology, notes = run("a,b,weight,note\n" + rows, **options)
    assert [link["weight"] for link in topology["links"]] == weights and words in notes


def test_columns_by_flag_and_groups():
    text = "left|right|km|ducts\nx|y|3|d1; d2\n"
    topology, _ = run(text, columns={"a": "left", "b": "RIGHT", "groups": "ducts"}, weight="km")
    assert topology["links"] == [{"a": "x", "b": "y", "weight": 3, "groups": ["d1", "d2"]}]
    assert triples("x,y,7\ny,z,8\n", no_header=True, weight="3") == [("x", "y", 3), ("y", "z", 3)]
    assert triples("x,y,7\ny,z,8\n", no_header=True, weight="column3") == [("x", "y", 7), ("y", "z", 8)]


def test_bandwidth():
    assert [w for *_, w in triples("a,b,speed\nx,y,10G\ny,z,100 Mbit/s\n", weight="bandwidth")] == [10, 1000]
    assert triples("a,b,Speed (Mbps)\nx,y,400\n", weight="bandwidth", reference_bandwidth="1G")[0][2] == 2.5
    assert [w for *_, w in triples(ZOO, weight="bandwidth", default_weight="9")] == [10, 40.1878, 9]


def test_graphml():
    topology, notes = run(ZOO, weight="distance", default_weight="5")
    assert topology["name"] == "Tiny" and list(topology["nodes"]) == [
        "Springfield-0",
        "Springfield-1-2",
        "Springfield-1",
    ]
    assert topology["nodes"]["Springfield-1-2"] == {"lat": 0, "lon": 1}
    assert [link["weight"] for link in topology["links"]] == [111.195, 111.195, 5] and "1 self-loop skipped" in notes
    assert len(triples(ZOO.replace('"undirected"', '"directed"'), weight="1")) == 2
    latin = ZOO.replace("utf-8", "ISO-8859-1").replace("Tiny", "Tíny").encode("latin-1")
    assert run(latin, weight="1")[0]["name"] == "Tíny"


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json(key):
    edges = [{"source": 1, "target": "1", "weight": 0.1, "key": n} for n in range(2)]
    edges.append({"source": [0, 1], "target": 1, "weight": 2})
    graph = {"directed": False, "multigraph": True, "nodes": [{"id": 1}, {"id": "1"}, {"id": [0, 1]}], key: edges}
    assert triples(graph) == [("1-1", "1-1-2", 0.1), ("1-1", "1-1-2", 0.1), ("0-1", "1-1", 2)]


def test_netjson():
    topology, _ = run(NETJSON)
    assert topology["nodes"]["x"] == {"lat": 1, "lon": 2, "description": "roof"}
    assert topology["links"] == [{"a": "x", "b": "y", "weight": 2}]


def test_containerlab():
    topology, notes = run(LAB, weight="1")
    assert topology["nodes"] == {"r1": {"aliases": ["192.0.2.9"]}, "r2": {}, "idle": {}}
    assert [(link["a_port"], link["b_port"]) for link in topology["links"]] == [("e1-1", "eth1"), ("e1-2", "eth2")]
    assert "2 one-ended links skipped (line 8, line 9)" in notes


def test_any_name_survives():
    names = ["a: b", "#x", "[", "null", "é\u2028\x85\x7f", '"', "😀", "x\ty", "- y", "<<", "1e3"]
    graph = {"links": [{"source": name, "target": "hub", "weight": 1} for name in names]}
    assert [a for a, _, _ in triples(graph)] == names


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("from,to,line,time\nx,y,1,2\n", {}, "no weight is named; give --weight line, --weight time, or --weight 1"),
        ("a,b,cost,metric\nx,y,1,2\n", {}, '"cost" and "metric" could each be the weight'),
        (SHEET, {"weight": "cots"}, 'did you mean "Cost"'),
        (SHEET + "x,y,\n", {}, 'f:4: no "Cost" for 1 link of 3, this one first; weigh them with --default-weight'),
        (SHEET + "x,y,n/a\n", {}, 'f:4: Cost "n/a" is not a finite decimal number'),
        (SHEET + "x,y,1,5\n", {}, "f:4: 4 cells under 3 columns"),
        (SHEET + 'x,"y,1\nq,r,2\n', {}, "f:4: not valid CSV"),
        ("a;b;cost\nx;y;1.234\n", {}, "--decimal"),
        ("a,b,speed\nx,y,10G\ny,z,100\n", {"weight": "bandwidth"}, "--speed-unit"),
        ("a,b,cost\n北京,上海,1\n".encode("gbk"), {}, "f:2: byte 0xB1 is not UTF-8"),
        (SHEET.encode() + b"\xeb,y,1\n", {}, "--encoding"),
        ("\n", {}, "the file is empty"),
        ("p,q,cost\nx,y,1\n", {}, "--a-column"),
        ("a,b,a_port\nx,y,1\nx,z,1\n", {"weight": "1"}, 'f:3: port "1" of "x" is also used at f:2'),
        (ZOO, {"weight": "distance"}, "f:11: no coordinates at one end"),
        (ZOO[:-30], {}, "not valid XML"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>', {}, "entities are not supported"),
        (LAB.replace("  links:", "{{- if .x }}\n  links:"), {}, "f:4: this is a template"),
        (NETJSON | {"nodes": [{"id": "x"}]}, {}, 'f: links[0]: no node "y"'),
        pytest.param('{"edges": ' + "[" * 100_000, {}, "nested too deeply", id="deep"),
        ("links: [{a: x, b: y, weight: 1}]", {}, "needs no importing"),
    ],
)
def test_errors_name_the_place_and_the_flag(content, options, message):
    with pytest.raises(InputError) as caught:
        run(content, **options)
    assert message in str(caught.value)


def test_a_problem_in_the_written_topology_names_both_lines_of_the_input():
    network = ImportedNetwork("f", "keep", nodes={name: ImportedNode(name) for name in "xyz"})
    network.links = [
        ImportedLink(":20", "x", "y", "p", weight="1"),
        ImportedLink(":31", "x", "z", "p", id="on line 7; spare", weight="1"),
    ]
    with pytest.raises(InputError) as caught:
        write_yaml(network, {name: name for name in "xyz"})
    [(place, cause, _)] = caught.value.details
    assert (place, cause) == ("f:31", 'link "on line 7; spare": port "p" of "x" is also used on line 20')


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (b"p,q,price\nx,y,1\n", "save it as one UTF-8 CSV file"),
        ("a,b,price\n北京,y,1\n".encode("gbk"), "save it as one UTF-8 CSV file"),
        (b'{"results": []}', "save it as one UTF-8 CSV file"),
        (b'a,b,price\nx,"y,1\n', "check the quotes there"),
    ],
)
def test_a_list_of_candidates_gets_no_remedy_that_names_a_flag_of_import(data, remedy):
    topology = parse_topology(b"links: [{a: x, b: y, weight: 1}]", "t")
    with pytest.raises(InputError) as caught:
        read_candidates(data, "f.csv", topology)
    assert f"; {remedy}" in str(caught.value) and "--" not in str(caught.value)


def test_damaged_files_give_errors_and_never_crash():
    rng, n_refused = random.Random(0), 0
    for _ in range(2000):
        data = rng.choice([SHEET, ZOO, LAB, json.dumps(NETJSON)]).encode()
        at = rng.randrange(len(data))
        piece = rng.choice([b"", b'"', b"[]", b"{}", b"null", b"\xff", b"\0", b"\n", b",", b"-", b"1e999"])
        try:
            run(data[:at] + piece + data[at + rng.choice([0, 1, 3, 7]) :], weight=rng.choice([None, "1", "distance"]))
        except InputError:
            n_refused += 1
    assert 500 < n_refused < 2000


@pytest.mark.parametrize("content", [SHEET, ZOO, LAB, json.dumps(NETJSON)], ids=["csv", "graphml", "lab", "json"])
def test_other_commands_point_to_import_whose_output_passes_check(write, content):
    path = write(content, "network")
    for command in (["analyze"], ["run", "--listen", "127.0.0.1:0", "--topology"]):
        refused = cli(*command, path)
        assert refused.returncode == 2 and f"resilienced import {path}" in refused.stderr
    imported = cli("import", path, "--weight", "1")
    assert "read " in imported.stderr and cli("check", write(imported.stdout)).returncode == 0


def test_power_cables_and_odd_statuses_are_counted():
    text = "Device A,Device B,Status,Type\nr1,pdu,Connected,Power\nr1,r2,Offline,CAT6\nr2,r3,Connected,CAT6\n"
    _, notes = convert(text.encode(), "t.csv", Options(weight="1"))
    assert "1 console or power cable skipped (line 2)" in notes
    assert '1 link with the status "offline" taken as down (line 3)' in notes
