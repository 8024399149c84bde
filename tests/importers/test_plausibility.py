"""An import is right, or else it is refused or warned of with the cause. Ordinary files give no warning."""

import json
import random

import pytest
from importing import CASES, edited, run_import, saved, workbook

RING = "R1,sw1,g1,R2,sw2,g1\nR2,sw2,g2,R2,sw3,g1\nR2,sw3,g2,R1,sw1,g2\nR1,sw4,g1,R2,sw3,g3\n"
SWITCHES = "sw1-sw2 sw2-sw3 sw3-sw1 sw4-sw3"
TABLE = "from,to,cost\nA,B,4\nB,C,1\n"


def as_format(kind, pairs):
    """Write links in one of the formats, with the nodes known by their names."""
    nodes = list(dict.fromkeys(name for pair in pairs for name in pair))
    if kind == "csv":
        return "from,to\n" + "".join(f"{a},{b}\n" for a, b in pairs)
    if kind == "xlsx":
        return saved(workbook(Links=[("from", "to"), *pairs]))
    if kind == "json":
        return json.dumps(
            {"nodes": [{"id": n} for n in nodes], "links": [{"source": a, "target": b} for a, b in pairs]}
        )
    if kind == "gml":
        items = [*(f'node [ id "{n}" ]' for n in nodes), *(f'edge [ source "{a}" target "{b}" ]' for a, b in pairs)]
        return f"graph [ {' '.join(items)} ]"
    if kind == "graphml":
        items = [*(f'<node id="{n}"/>' for n in nodes), *(f'<edge source="{a}" target="{b}"/>' for a, b in pairs)]
        return f"<graphml><graph>{''.join(items)}</graph></graphml>"
    links = [{"endpoints": [f"{a}:a{at}", f"{b}:b{at}"]} for at, (a, b) in enumerate(pairs)]
    return "topology: " + json.dumps({"nodes": dict.fromkeys(nodes), "links": links})


EVERY_FORMAT = pytest.mark.parametrize("kind", ["csv", "xlsx", "json", "gml", "graphml", "containerlab"])


@pytest.mark.parametrize(
    ("content", "links"),
    [
        (CASES / "banner.csv", "a-b b-c"),
        (CASES / "two-row-header-rack-first.csv", SWITCHES),
        (CASES / "free-text.csv", "a-b b-c c-a"),
        (CASES / "dest-header.csv", "edge1-edge2"),
        (
            CASES / "spaced-with-commas.txt",
            "San+Jose,+CA1-Anaheim,+CA2 Anaheim,+CA2-Dallas,+TX3 Dallas,+TX3-San+Jose,+CA1 London4-Paris5",
        ),
        ("A End,,,Z End,,\nSite,Hostname,Interface,Site,Hostname,Interface\n" + RING, SWITCHES),
        (",From,,,To,\nRack,Device,Port,Rack,Device,Port\n" + RING, SWITCHES),
        ("Source,Source,Source,Target,Target,Target\nRack,Switch,Port,Rack,Switch,Port\n" + RING, SWITCHES),
        ("Src Site,Src Host,Src Port,Dest Site,Dest Host,Dest Port\n" + RING, SWITCHES),
        ("Origin,Destination\nx,y\n", "x-y"),
        ("from,to,notes\nx,y,planned upgrade\ny,z,console\nz,x,retired\n", "x-y y-z z-x"),
        ("from,to,purpose,type\nx,y,Console server uplink,fibre\ny,z,,Console (RJ45)\n", "x-y"),
        ("| from | to |\n|---|:-:|\n| x | y |\n| y | z |\n", "x-y y-z"),
        (
            "+------+----+\n| from | to |\n+------+----+\n| x | y |\n| y | z |\n+------+----+\n2 rows in set\n",
            "x-y y-z",
        ),
        ("Core links\nOwner:,NOC\n\nfrom,to,cost\nx,y,1\ny,z,1\n\nPrinted on Monday\n", "x-y y-z"),
        ("from,to,cost\nNorth,,\nx,y,1\ny,z,1\n\nSouth,,\nz,w,1\nw,x,1\n", "x-y y-z z-w w-x"),
        ("from,to\nx,y\nfrom,to\ny,z\n", "x-y y-z"),
        ("from,to,cost,notes\nx,y,1,leased\ny,z,1\nz,x,1,ours\n", "x-y y-z z-x"),
        ("id,from,to\n#1,x,y\n#2,y,z\n", "x-y y-z"),
        ("from,to\nRouter,Switch\nSwitch,Server\nSwitch,Host\n", "Router-Switch Switch-Server Switch-Host"),
        ("from,to\nsw1,x\nsw10,x\nsw11,x\nsw1-1,x\nsw1a,x\n", "sw1-x sw10-x sw11-x sw1-1-x sw1a-x"),
        ("from,to\nr.ams,x\nr.fra,x\ns (a),x\ns (b),x\n", "r.ams-x r.fra-x s (a)-x s (b)-x"),
        ("from,to\n10.0.1.11,x\n10.0.11.1,x\n10.0.0.1,x\n", "10.0.1.11-x 10.0.11.1-x 10.0.0.1-x"),
        ("from,to\nsw1,sw2\nsw2,sw3\n\nlab1,lab2\n\nsw3,sw1\n", "sw1-sw2 sw2-sw3 lab1-lab2 sw3-sw1"),
        ("from,to\n101,hub\n102,hub\n103,hub\n", "101-hub 102-hub 103-hub"),
        ("from,to\nx,y\ny,z\nz,x\nz,z\n", "x-y y-z z-x"),
        ("from,to,near ip,far ip\nx,y,fd::1,fd::2\ny,x,fd::2,fd::1\ny,z,fd::3,fd::4\nz,y,fd::4,fd::3\n", "x-y y-z"),
    ],
)
def test_a_sound_file_is_read_without_a_warning(content, links):
    result = run_import(content)
    assert (result.links(), result.doubts()) == (links, "")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CASES / "second-table.csv", ":6: this is a second header"),
        (CASES / "commented-out.csv", 'WARNING: "#q": taken as a node; if its entry is commented out'),
        (CASES / "cdp-nexus-serial.csv", 'WARNING: "n9k(FOX1234ABCD)" and "n9k": taken as different nodes'),
        (CASES / "padded.xlsx", 'WARNING: "7" and "007": taken as different nodes'),
        (CASES / "slot-and-port.csv", 'if "Slot" is part of a port\'s name'),
        ("From,,,To,,\nCabinet,Box,Socket,Cabinet,Box,Socket\n" + RING, "line 2 looks like a header"),
        ("Source,,,Destination,,\nRack,Switch,Port,Rack,Server,NIC\n" + RING, "line 2 looks like a header"),
        ("Source,,,Destination,,\nRack A,Device A,Port A,Rack B,Device B,Port B\n" + RING, "line 2 looks like a head"),
        ("Source,,,Destination,,\nSite,Asset,Port,Site,Asset,Port\n" + RING, "name things inside the nodes"),
        (TABLE + "\nsrc,dst,demand\nA,C,50\n", ":5: this is a second header"),
        (TABLE + "\nDEMANDS\nfrom,to,cost\nA,C,50\n", "a second header is on line 6"),
        (TABLE + "node,lat,lon\nA,52.1,4.3\n", "line 4 looks like a header"),
        (TABLE + "from,to,load\nA,C,5\nfrom,to,delay\nA,C,7\n", '"from", "to": taken as a node, though it heads a'),
        ("from,to\nA,B\nB,C\n\nKnoten,Rolle\nA,core\nB,core\n", "line 5 looks like a header"),
        ("from,to,traffic\nA,C,50\n\n" + TABLE, "line 2: skipped, but like a link"),
        (TABLE + "C;A;2\n", "line 4: skipped, but like a link"),
        (TABLE + "C A 2\n", "line 4: skipped, but like a link"),
        (TABLE + "C,2\nC,A,1\n", 'line 4: no cell under "cost"'),
        (TABLE + "C,A,1,5\n", ":4: 4 cells under 3 columns"),
        (TABLE + ",C,1\n,D,1\n", "2 of 4 entries give no link"),
        (TABLE + "Total,2 links,5\n", '"Total": taken as a node'),
        (TABLE + "〃,A,5\n", '"〃": taken as a node'),
        (TABLE + "//C,A,5\n", '"//C": taken as a node'),
        ("id,from,to\n1,x,y\n#2,y,z\n3,z,x\n", "line 3: taken as a link, though it starts like a comment"),
        ("from,to\nx:e1,y:e1\ny:e2,z:e1\nz:e2,x:e2\n", "no two links share a node"),
        ("x 1 5\nx 2 5\ny 1 5\n", "a number at one end and a name at the other"),
        (",x,y,z\nx,0,1,1\ny,1,0,1\nz,1,1,0\n", "this is a matrix of nodes"),
        ("from,to,status\nx,y,Future-proof\ny,z,up\n", "status only starts with a word"),
        ("from,to,from port\nx,y,psu1\ny,z,e1\n", "skipped for those names alone"),
    ],
)
def test_a_likely_misreading_is_named(content, words):
    assert words in run_import(content).doubts()


@pytest.mark.parametrize(
    ("row", "heading", "words"),
    [
        ("Power utility fibre", "type", '"type" may name cables that carry no data'),
        ("console", "purpose", 'rename that to "type"'),
        ("Planned maintenance", "status", "unknown status count as up"),
    ],
)
def test_free_text_never_removes_a_link(row, heading, words):
    result = run_import(f"from,to,{heading}\nx,y,{row}\ny,z,\n")
    assert result.links() == "x-y y-z" and words in result.doubts()


@EVERY_FORMAT
@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("sw1", "sw01"),
        ("sw1", "sw1 (old)"),
        ("sw1", "sw1.example.net(FOX12)"),
        ("core-1", "core_1"),
        ("mx", "mx-re0"),
        ("7", "7.0"),
        ("10.0.0.2", "010.000.000.002"),
        ("Zürich", "Zurich"),
        ("sw1", "sw1\u200f"),
    ],
)
def test_like_names_are_kept_apart_with_a_warning_in_every_format(kind, one, other):
    result = run_import(as_format(kind, [("p", one), ("q", other), ("p", "q")]))
    assert len(result.topology["nodes"]) == 4 and "taken as different nodes" in result.doubts()


@EVERY_FORMAT
def test_comment_marks_and_many_self_loops_are_warned_of_in_every_format(kind):
    assert '"#q": taken as a node' in run_import(as_format(kind, [("p", "q"), ("#q", "r"), ("r", "p")])).doubts()
    loops = as_format(kind, [("p", "q"), ("p", "p"), ("q", "q")])
    assert "2 of 3 entries are self-loops" in run_import(loops).doubts()


@EVERY_FORMAT
@pytest.mark.parametrize("pattern", ["{}", "sw{}", "leaf-{:03}", "10.0.{}.1", "r1.pop{}.example.net", "Town {}"])
def test_a_connected_network_gives_no_warning_in_any_format(kind, pattern):
    rng = random.Random(kind + pattern)
    for n_nodes in (2, 3, 5, 12, 120):
        tree = [(rng.randrange(node), node) for node in range(1, n_nodes)]
        chords = [tuple(sorted(rng.sample(range(n_nodes), 2))) for _ in range(n_nodes // 2)]
        pairs = [(pattern.format(a), pattern.format(b)) for a, b in dict.fromkeys(tree + chords)]
        result = run_import(as_format(kind, pairs))
        assert (result.links("a", "b"), result.doubts()) == (pairs, "")


@pytest.mark.parametrize("seed", range(3))
def test_columns_that_describe_the_ends_give_no_warning(seed):
    rng = random.Random(seed)
    about = {
        "Rack": lambda node, row: f"R{node // 3}",
        "Site": lambda node, row: f"S{node // 5}",
        "Serial": lambda node, row: f"FOX{node}",
        "IP": lambda node, row: f"10.0.{row}.{node}",
        "Socket": lambda node, row: f"Gi0/{row}",
        "Optic": lambda node, row: rng.choice(["LR", "SR", ""]),
    }
    for _ in range(40):
        chosen = rng.sample(sorted(about), 3)
        rows = [[f"{what} {side}" for side in "AB" for what in ("Device", *chosen)]]
        for row in range(1, rng.randrange(3, 15)):
            ends = rng.sample([row, rng.randrange(row)], 2)
            rows.append([cell for end in ends for cell in (f"sw{end}", *(about[what](end, row) for what in chosen))])
        result = run_import("".join(",".join(row) + "\n" for row in rows))
        assert (len(result.links("a")), result.doubts()) == (len(rows) - 1, ""), rows


def test_only_a_topology_of_ours_is_called_one():
    assert 'YAML with the keys "nodes", "links"' in (said := run_import(CASES / "not-ours.yaml").doubts())
    assert "of ours" not in said + run_import("name: lab\nlinks:\n  - [r1, r2]\n").doubts()
    assert "a topology of ours" in run_import("links:\n  - {a: r1, b: r2, weight: 1}\n").doubts()


@pytest.mark.parametrize(
    ("name", "groups"),
    [("merged-last-column.xlsx", [["duct"], ["duct"], ["other"]]), ("group-error.xlsx", [None, None, ["duct"]])],
)
def test_groups_in_a_workbook(name, groups):
    assert [found for (found,) in run_import(CASES / name, "").links("groups")] == groups


@pytest.mark.parametrize("word", ["#REF!", "#DIV/0!", "n/a", "-", "None"])
def test_a_word_for_nothing_is_no_group(word):
    result = run_import(f"from,to,srlg\nx,y,{word}\ny,z,duct;{word}\n")
    assert result.links("groups") == [(None,), (["duct"],)] and f'called "{word}" taken as none' in result.said


def test_each_line_of_a_cell_is_a_group():
    assert run_import('from,to,srlg\nx,y,"duct\r\nbridge"\n').links("groups") == [(["duct", "bridge"],)]


def test_a_side_that_is_centred_over_its_columns_keeps_its_own_port():
    result = run_import("Cable,,From,,,To,\n,Port,Device,Rack,Port,Device,Rack\nc1,e1,x,R1,e2,y,R2\n")
    assert result.links("a", "a_port", "b", "b_port") == [("x", "e1", "y", "e2")]


def test_merged_cells_make_a_header_in_two_rows():
    rows = [["Source", None, None, "Destination"], ["Rack", "Device", "Port"] * 2]
    book = workbook(Links=rows + [row.split(",") for row in RING.split()])
    book["Links"].merge_cells("A1:C1")
    book["Links"].merge_cells("D1:F1")
    assert run_import(saved(book)).links() == SWITCHES


def test_a_formula_that_was_never_computed_is_refused_only_where_it_is_needed():
    assert (
        ":2: this row has a formula that was never computed" in run_import(CASES / "xlsxwriter-zero.xlsx", "").doubts()
    )
    assert not run_import(CASES / "xlsxwriter-zero.xlsx", "--weight 1").doubts()
    empty = saved(workbook(Links=[["from", "to", "cost"], ["x", "y", "=1-1"], ["y", "z", "=1+1"]]))
    assert "never computed" in run_import(empty, "").doubts()
    computed = edited(edited(empty, b"1-1</f><v />", b"1-1</f><v>0</v>"), b"1+1</f><v />", b"1+1</f><v>2</v>")
    assert run_import(computed, "").links("weight") == [(0,), (2,)]
