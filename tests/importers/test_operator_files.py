"""Files as operators have them are read correctly, or are refused with advice that works."""

import datetime
import gzip
import io
import random
import subprocess
import zipfile
from pathlib import Path

import pytest
import yaml
from harness import PROGRAM, cli
from importing import saved, workbook
from openpyxl.styles import Font

from resilienced import InputError
from resilienced.importers import limits
from resilienced.importers.convert import convert
from resilienced.importers.network import Options

FILES = Path(__file__).parent / "files"
EXPORT = "ID,Device A,Termination A,Device B,Termination B\n"
TYPED = "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name\n"


def run(content, **options):
    """`content` is a file's name, or its text."""
    if isinstance(content, str):
        content = (FILES / content).read_bytes() if "\n" not in content else content.encode()
    text, notes = convert(content, "f", Options(**{"weight": "1"} | options))
    return yaml.safe_load(text), "\n".join(notes)


def pairs(content, **options):
    return " ".join(f"{link['a']}-{link['b']}" for link in run(content, **options)[0]["links"])


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        run(content, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("content", "links", "words"),
    [
        ("counts-first.txt", "0-1 1-2 2-0", "2 rows with one cell skipped (line 1, line 2)"),
        ("netbox-export-typed.csv", "sw1-sw2", "2 console or power cables skipped"),
        ("netbox-export-breakout.csv", "sw1-sw2 sw1-sw3 sw2-sw3", "breakout"),
        ("netbox-front-rear.csv", "sw1-sw2", "3 cables through patch panels or circuits joined"),
        ("lldp-fqdn.csv", "sw1-sw2", "sw1 = sw1.example.net"),
        ("peer-columns.csv", "leaf1-spine1 leaf1-srv1", "listed twice on the same ports"),
        ("yed-group.graphml", "sw1-sw2", "only a box around them (Site one)"),
        ("yed-parallel.graphml", "sw1-sw2 sw2-sw1", "kept as parallel links"),
        ("space-list.txt", "x-y y-z z-x", "there is no header"),
        ("space-list-with-commas.txt", "Town,+AA1-City,+BB2 City,+BB2-Port,+CC3 Port,+CC3-Town,+AA1", "no header"),
        ("repeated-unused-column.csv", "x-y y-z", "2 rows above the header skipped (line 1, line 2)"),
        ("env-default.clab.yml", "r1-r2", "1 one-ended link skipped (line 6)"),
        ("nbsp.clab.yml", "r1-r2", "no-break spaces"),
        ("links.xlsx", "x-y y-z", "Excel"),
        ("small.gml", "x-y", "GML"),
        ("a,b,cost\na,b,1\nb,c,2\n", "a-b b-c", "line 1 is the header"),
        ("from,to\nx,y\n# note\nfrom,to\ny,z\n", "x-y y-z", "1 repeated header skipped (line 4)"),
        ('% c\n"New York"  Boston\t5\n#c\nBoston Troy 6 \n', "New York-Boston Boston-Troy", "2 comments skipped"),
        ("```csv\nTitle: ours\nfrom,to\nx,y\n```\n", "x-y", "1 row with one cell skipped (line 5)"),
        ("# ID,From,To\n1,x,y\n", "x-y", "line 1 is the header"),
        ("Router A,Router B\nRouter1,Router2\n", "Router1-Router2", "line 1 is the header"),
        ("Device A,Port,Device B,Port\nx,1,y,2\nx,1,y,2\nx,con0,t,1\n", "x-y", 'b_port is "Port (column 4)"'),
        ("Device,Local Intf,Neighbor,Port ID\nx,1,y,2\ny,2,x,1\n", "x-y", 'b_port is "Port ID"'),
        ("Device A,Type A,Port A,Device B,Type B,Port B\nx,r,1,y,r,1\nx,r,con0,t,s,1\n", "x-y", "named like"),
        ("node,port,peer,peer port\nx,xe-0/0/0,y,xe-0/0/1.0\ny,xe-0/0/1,x,xe-0/0/0.0\n", "x-y", "several ways"),
        ("node,port,peer,peer port\nx,e0,y,517\ny,e1,x,522\n", "x-y y-x", "WARNING: x to y: each end lists"),
        ("3 2\n1 2\n1 3\n", "3-2 1-2 1-3", "WARNING: line 1 is taken as a link"),
        ("x y {'status': 'planned'}\ny z {}\n", "y-z", "1 planned link skipped"),
        ("from,to,type,status\nx,p,AC Power,\nx,y,,Planned Q3\nx,Unknown,,odd\n", "x-Unknown", 'WARNING: "Unknown"'),
        ("from,to,status\nx,y,odd\n", "x-y", "WARNING: links of an unknown status"),
        (EXPORT + "1,x,e1,s,Front 1\n2,y,e1,s,Front 2\n", "x-s y-s", "WARNING"),
        ("from to cost\nx y 1\n", "x-y", "line 1 is the header"),
        ("from,to\nx,N/A\ny,#REF!\nx,y\nz,-\n", "x-y", "3 one-ended links skipped"),
        ("from,to,status\nx,y,Decommissioning\nx,y,provisioning\nx,y,\n", "x-y", "1 decommissioning link skipped"),
        ("from,to,Cable type\nx,y,Console\nx,y,power cord\nx,y,powerline\n", "x-y", "2 console or power"),
        ("a,b,a_port,b_port\nx,c,Console,1\nx,p,PSU 2,1\nx,y,1,1\n", "x-y", "2 cables on a port named like"),
        ("a,b,a_port,b_port\nx,y,Gi0/1,Et1\nY,X,Ethernet1,GigabitEthernet0/1\n", "x-y", "2 ports spelt in several"),
        ("a,b,a_port,b_port\nx,y,e1,\ny,x,e2,e1\n", "x-y", "listed twice on the same ports"),
        ("device,port,neighbor\nx,e1,y\ny,e2,x\ny,e3,z\n", "x-y y-z", "once in each direction"),
        ("device,port,neighbor\nx,1,y\nx,2,y\ny,1,x\ny,2,x\n", "x-y x-y", "ports at one end only"),
        ("a,b,a_port,b_port\nx,y,eth1,1\nx,z,Ethernet1,1\n", "x-y x-z", "like ports kept apart"),
        ("from,to\nr.a.net,x\nr.b.net,x\nr,x\n", "r.a.net-x r.b.net-x r-x", 'WARNING: "r.a.net" and "r"'),
        ("from,to\ncore,core.lon\n1,1.5\nSt,St. Louis\n", "core-core.lon 1-1.5 St-St. Louis", "kept apart"),
        ("Device A,Device B,Site A,Site B\nsw,x,n,n\nsw,y,s,s\n", "sw-x sw-y", "WARNING: sw: one node, though"),
        (EXPORT[:-1] + ",Site A,Site B\n1,sw,e1,x,e1,n,n\n2,sw,e1,y,e1,s,s\n", "sw-n-x sw-s-y", "several sites"),
        (EXPORT + "1,x,e1,p,Front 1\n2,p,Rear 1,y,e1\n", "x-y", "joined into links"),
        (EXPORT + "1,x,e1,p,7\n2,p,7,y,e1\n", "x-y", "joined into links"),
        (EXPORT + '1,x,e1,"p,p","1,2"\n2,p,1,q,1\n3,"q,q","1,2",y,e1\n', "x-y", "joined into links"),
        (EXPORT + "1,x,e1,,W: Termination A\n2,x,e2,y,e2\n", "x-y", "WARNING: 1 cable skipped (line 2)"),
        (
            'name: l\ntopology:\n  nodes: {r1: {}, r2: {}}\n  links: [{endpoints: ["${R:-r1}:e1", "r2:e1"]}]\n',
            "r1-r2",
            "1 variable taken at its default",
        ),
        (
            '{"links": [{"source": {"id": "x"}, "target": {"id": "y"}},\n'
            '{"source": "x", "target": "y", "status": "planned"}]}\n',
            "x-y",
            "planned",
        ),
    ],
)
def test_files_are_read_correctly(content, links, words):
    assert pairs(content) == links and words in run(content)[1]


@pytest.mark.parametrize(
    ("content", "words", "options", "links"),
    [
        ("data-row-as-header-numbers.csv", '"id_a", "id_b", "km"', {"columns": {"a": "id_a", "b": "id_b"}}, 4),
        ("headerless-numbers.csv", "give --no-header", {"no_header": True}, 4),
        ("A,B,4\nB,C,3\n", "give --no-header", {"no_header": True}, 2),
        ("A,B\nB,C\n", "--no-header", {"no_header": True}, 2),
        ("x,y\na,b\nq,r\n", "--no-header", {"no_header": True}, 3),
        ("router1,router2\nrouter3,router4\n", "--no-header", {"no_header": True}, 2),
        ("node1;node2;10\nx;y;5\n", "give --no-header", {"no_header": True}, 2),
        (
            "1 x y 5\n2 y z 5\n",
            "--b-column column3",
            {"no_header": True, "columns": {"a": "column2", "b": "column3"}},
            2,
        ),
        ("x y\ny z\n", "--no-header", {"no_header": True}, 2),
        ("p,1 q,2 3\nr,4 s,5 6\n", 'or --delimiter " "', {"delimiter": " "}, 2),
        (
            "Device,Port,Device,Port\nx,1,y,1\n",
            '"Device (column 3)"',
            {"columns": {"a": "Device (column 1)", "b": "Device (column 3)"}},
            1,
        ),
        ("a,b,a_port\nr,x,1\nr.lon,y,1\n", "--exact-names", {"exact_names": True}, 2),
    ],
)
def test_the_remedy_of_a_refusal_makes_the_import_work(content, words, options, links):
    assert words in refusal(content) and len(run(content, **options)[0]["links"]) == links


def zipped(name, size=1):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, b" " * size)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("3 2\n1 2 5\n2 3 5\n", {}, "f:1: these look like counts"),
        ("lldp.txt", {}, "LLDP or CDP neighbours"),
        ("lldp.txt", {"format": "csv"}, "LLDP or CDP neighbours"),
        ("layer1.json", {}, 'edges[0]: this link has "node1", "node2"'),
        ("comment.json", {}, "f:1: there is a comment"),
        ("fenced.yaml", {}, "Markdown fence"),
        ("header-row-31.csv", {"format": "csv"}, "f:31: the header must be within the first 30 rows"),
        ("long-name.csv", {}, "f:2: the name"),
        (f"t\na,b,a_port\nx,y,1\nx,y,{'p' * 501}\n", {}, "f:4: a_port is longer than 500"),
        ("from,to,cost\nx,y,1\n", {"no_header": True}, "leave out --no-header"),
        ("1,2,40\n2,3,5\n", {"columns": {"a": "1", "b": "2"}}, "give --no-header"),
        ("from,to,status,status\nx,y,up,planned\n", {}, 'two columns are called "status"'),
        (
            "Troy Boston 5\nNew York Troy 6\nTroy Rye 1\n",
            {"no_header": True},
            "f:2: 4 cells under 3 columns; put quotes",
        ),
        ("a,b,length\nx,y,3 m\ny,z,4\n", {"weight": "length"}, 'f:3: length "4" has no unit'),
        ("from,to,status\nx,y,planned\n", {}, "1 planned link skipped (line 2)"),
        ('{"devices": [], "cables": []}\n', {}, '"devices", "cables"'),
        ("graph G {\n a -- b\n}\n", {}, "Graphviz"),
        ("graph [\n node [ id 1\n", {}, "f:2: not valid GML (this list is never closed)"),
        ("graph [ ]\ngraph [ ]\n", {}, "f:2: a second graph"),
        ("<graphml><graph/>\n<graph/></graphml>\n", {}, "f:2: a second graph"),
        ('topology:\n  nodes: {r: {}}\n  links: [{endpoints: ["$R:e1", "r:e1"]}]\n', {}, '"$R" is an environment'),
        (gzip.compress(b"a,b\n", mtime=0), {"format": "csv"}, "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "old Excel workbook"),
        pytest.param(zipped("content.xml"), {}, '"content.xml" in it', id="zip"),
        pytest.param(zipped("xl/workbook.xml"), {}, "not a whole Excel workbook", id="hollow"),
    ],
)
def test_a_refusal_says_what_was_found(content, options, words):
    assert words in refusal(content, **options)


@pytest.mark.parametrize(
    ("name", "words"), [("fenced.yaml", "Markdown fence"), ("comment.json", "comment"), ("nbsp.clab.yml", "no-break")]
)
def test_check_names_paste_errors(name, words):
    assert words in cli("check", FILES / name).stderr.replace(name, "")


def test_a_header_is_never_taken_from_a_list_of_links():
    rng, names = random.Random(1), [[*"1234"], [*"abcz"], [*"ABuv"], [f"node{n}" for n in range(1, 5)]]
    for _ in range(400):
        nodes, delimiter, has_weights = rng.choice(names), rng.choice(",;\t "), rng.random() < 0.7
        rows = [rng.sample(nodes, 2) + [str(rng.randrange(1, 4))] * has_weights for _ in range(rng.randrange(3, 7))]
        if len(set(map(tuple, rows))) < len(rows):
            continue
        text = "".join(delimiter.join(row) + "\n" for row in rows)
        try:
            found = pairs(text, reverse="keep")
        except InputError as error:
            assert "--no-header" in str(error)
            found = pairs(text, reverse="keep", no_header=True)
        assert found == " ".join(f"{row[0]}-{row[1]}" for row in rows)


def weights(content, **options):
    return [link["weight"] for link in run(content, **options)[0]["links"]]


def test_lengths_and_sums_of_speeds():
    assert weights("netbox-export-length.csv", weight="length") == [3, 2000, 500]
    assert weights("a;b;reach\nx;y;1,5 km\ny;z;10 Feet\n", weight="reach") == [1500, 3.048]
    assert weights("zoo-multiplier.graphml", weight="bandwidth") == [4.96142, 20.0939, 40.1878]
    assert weights("a,b,speed\nx,y,4x1 Gbps + 2x STM-1\ny,z,1e+3 Mbps\n", weight="bandwidth") == [23.1963, 100]
    assert weights("x y {'weight': 3, 'a b': 'c'}\ny z {'weight': 0.5}\n", weight=None) == [3, 0.5]


@pytest.mark.parametrize(
    "content",
    [
        "json-state.json",
        'graph [ node [ id 0 label "x" ] node [ id 1 label "y" ] node [ id 2 label "z" ]\n'
        'edge [ source 0 target 1 status "down" ] edge [ source 1 target 2 state "down" groups "d1" ]\n'
        "edge [ source 2 target 0 ] ]",
        '<graphml><key id="s" attr.name="state"/><key id="g" attr.name="srlg"/><graph>\n<node id="x"/><node id="y"/>'
        '<node id="z"/><edge source="x" target="y"><data key="s">down</data></edge><edge source="y" target="z">'
        '<data key="s">Down</data><data key="g">d1</data></edge><edge source="z" target="x"/></graph></graphml>',
    ],
    ids=["json", "gml", "graphml"],
)
def test_state_and_groups_are_kept_from_every_format(content):
    found = [(link.get("state"), link.get("groups")) for link in run(content)[0]["links"]]
    assert found == [("down", None), ("down", ["d1"]), (None, None)]


def test_gml():
    text = """Creator "yFiles" # of a drawing
    graph [ directed 1 label "Net"
      node [ id 0 label "Z&#252;rich &amp; [co]" Latitude 1 Longitude 2.5 ] node [ id 1 label "x" ]
      node [ id 2 label "x" ] node [ id 3 label "box" isGroup 1 ]
      edge [ source 0 target 1 cost 2 ] edge [ source 1 target 0 cost 3 ]
      edge [ source 1 target 2 cost 1 graphics [ fill "#000" ] ] edge [ source 2 target 1 cost 1 graphics [ w 1 ] ] ]"""
    topology, _ = run(text, weight=None)
    assert topology["name"] == "Net" and [link["weight"] for link in topology["links"]] == [3, 1, 1]
    assert topology["nodes"] == {"Zürich & [co]": {"lat": 1, "lon": 2.5}, "x-1": {}, "x-2": {}}


def cables(*rows):
    kinds = {"i": "dcim.interface", "f": "dcim.frontport", "r": "dcim.rearport"}
    ends = ([end.split(":") for end in row.split()] for row in rows)
    return TYPED + "".join(",".join(f"{n},{kinds[p[0]]},{p[1:]}" for n, p in pair) + "\n" for pair in ends)


def test_panels_are_traced_only_where_the_way_is_evident():
    crossed = ["a:i1 p:f1", "b:i1 p:f2", "q:f1 c:i1", "q:f2 d:i1"]
    assert pairs(cables(*crossed, "p:r1 q:r2", "p:r2 q:r1")) == "a-d b-c"
    topology, _ = run(cables(*crossed, "p:r1 q:r1"))
    assert [(link["b"], link["groups"]) for link in topology["links"]] == [("c", ["cable-6"]), ("d", ["cable-6"])]
    for unclear in (["p:r8 q:r8", "p:r9 q:r9"], []):
        topology, notes = run(cables(*crossed, *unclear, "a:i2 b:i2"))
        assert list(topology["nodes"]) == ["a", "b"] and "links may be missing" in notes
    assert pairs(cables("a:i1 p:f1", "b:i1 p:f2", "p:r1 q:r1", "q:f1 c:i1")) == "a-c"
    one_is_planned = cables(*crossed, "p:r1 q:r1", "p:r2 q:r2").replace("b_name", "b_name,status")[:-1] + ",planned\n"
    assert pairs(one_is_planned) == "a-c"


def test_a_workbook():
    rows = [["Our links"], [], [None, "From", "To", "Cost"], [None, 10, "010", 0.1 + 0.2], [None, None, " z ", 2.0]]
    book = workbook(
        Notes=[["Read me", "first"]], Links=[*rows, [None, "gone", "z", 1], [None, "p", "q", 1], [*[None] * 4, "more"]]
    )
    book["Links"].merge_cells("B4:B5")
    book["Links"]["B6"].font = Font(strike=True)
    book["Links"].merge_cells("B7:B8")
    book["Links"].merge_cells("C7:C8")
    topology, notes = run(saved(book), weight=None)
    assert [tuple(link.values()) for link in topology["links"]] == [("10", "010", 0.3), ("10", "z", 2), ("p", "q", 1)]
    for words in ("1 row above the header", "1 struck-out row skipped (line 6)", "--sheet chooses one (Notes)"):
        assert words in notes


def test_an_ambiguous_workbook_is_refused():
    two = saved(workbook(Old=[["from", "to"], ["x", "y"]], New=[["from", "to"], ["x", "z"]]))
    assert '"Old", "New"; name one with --sheet' in refusal(two) and pairs(two, sheet="New") == "x-z"
    assert 'did you mean "New"' in refusal(two, sheet="new")
    dated = workbook(S=[["a", "b", "a_port"], ["x", "y", datetime.date(2026, 1, 2)]])
    assert "f[S]:2: Excel has made a date" in refusal(saved(dated))
    assert "f[S]:3: this row has a formula" in refusal(saved(workbook(S=[["from", "to"], ["x", "y"], ["x", "=B2"]])))
    assert "unpacks to more than the limit" in refusal(zipped("xl/workbook.xml", limits.MAX_IMPORT_BYTES + 1))


def test_damaged_files_give_errors_and_never_crash():
    rng, n_refused = random.Random(0), 0
    samples = [path.read_bytes() for path in sorted(FILES.iterdir())]
    samples.append((FILES.parents[1] / "netbox/small/cables-all-data.csv").read_bytes())
    for _ in range(3000):
        data = rng.choice(samples)
        at, piece = (
            rng.randrange(len(data)),
            rng.choice([b"", b'"', b"[", b"]", b"{}", b" ", b"\xff", b"\n", b",", b"1"]),
        )
        options = {"weight": rng.choice(["1", "1", "length", "bandwidth"]), "no_header": rng.random() < 0.1}
        try:
            run(data[:at] + piece + data[at + rng.choice([0, 1, 3, 7]) :], **options)
        except InputError:
            n_refused += 1
    assert 500 < n_refused < 2700


@pytest.mark.parametrize(
    ("start", "link"),
    [
        ("from,to\n", "x,y\n"),
        ('{"links": [\n', '{"source":1,"target":2},\n'),
        ("<graphml><graph>\n", '<edge source="1" target="2"/>\n'),
        ("graph [\n", "edge [source 1 target 2]\n"),
    ],
    ids=["csv", "json", "graphml", "gml"],
)
def test_the_limit_is_refused_on_reaching_it_in_little_memory(write, start, link):
    path = write(start + link * 2_500_001, "big")
    command = ["prlimit", f"--as={2**30}", *PROGRAM, "import", path, "--weight", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "big:2500002: more than 2,500,000 links" in done.stderr
