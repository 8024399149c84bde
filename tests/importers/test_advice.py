"""The flags that a refusal, a warning or a note names give the right topology when they are pasted from it."""

import re

import pytest
from importing import CASES, run_import, saved, workbook

from resilienced.importers.formats.detect import FORMATS

# A flag's value is quoted, or is one word that the sentence does not go on with.
FLAG = r"""--(?:no-header|exact-names)|--[a-z-]+ (?:"[^"]*"|'[^']*'|[^\s,;]+)"""
ADVICE = re.compile(rf"(?:{FLAG})(?: (?:{FLAG}))*")
OTHER = "if this is a router's output, import an OSPF or IS-IS database"
SITES = "x,sw1,y,sw2\ny,sw2,y,sw3\ny,sw3,x,sw1\n"


def advice(result):
    """Return each run of flags in the last doubt."""
    return ADVICE.findall(result.doubts().splitlines()[-1])


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("x,y,4\ny,z,3\n", "x-y y-z"),
        ("x y\ny z\n", "x-y y-z"),
        ("x -> y\ny -> z\nz -> x\n", "x-y y-z z-x"),
        ("1 x y 5\n2 y z 5\n", "x-y y-z"),
        ("sw1 e1 sw2 e1\nsw2 e2 sw3 e1\nsw3 e2 sw1 e2\n", "sw1-sw2 sw2-sw3 sw3-sw1"),
        ("sw1,1,sw2,2\nsw1,2,sw3,3\nsw1,3,sw4,1\n", "sw1-sw2 sw1-sw3 sw1-sw4"),
        ("1,2,fibre,up\n2,3,copper,up\n", "1-2 2-3"),
        ("New York,Boston,5\nBoston,San Jose,4\n", "New York-Boston Boston-San Jose"),
        ("Head,Tail,cost\nx,y,1\ny,z,1\n", "x-y y-z"),
        ("Line,Up stream,Down $tream\nL1,x,y\nL2,y,z\n", "x-y y-z"),
        ("Device,Port,Device,Port\nx,1,y,1\ny,2,z,1\n", "x-y y-z"),
        ("Source Site,Source Box,Dest Site,Dest Box\n" + SITES, "sw1-sw2 sw2-sw3 sw3-sw1"),
        ("from:to\nx:y\ny:z\n", "x-y y-z"),
        ("from^to\nx^y\ny^z\n", "x-y y-z"),
        ("a,b,a_port\nr,x,1\nr.lon,y,1\n", "r-x r.lon-y"),
        ("from,to\nsw1,x\nsw01,x\n", "sw1-x sw01-x"),
        (CASES / "slot-and-port.csv", "srv1-sw1 srv1-sw2"),
        ("Switch,Module,Port,Peer,Peer Module,Peer Port\nx,1,1,y,1,1\nx,2,1,z,1,1\n", "x-y x-z"),
        ("Source,Card,Port,Destination,Card,Port\nx,1,1,y,1,1\nx,2,1,y,2,1\n", "x-y x-y"),
        ('{"links": [{"target": "y",\n' + " " * 2**18 + '"source": "x"}]}', "x-y"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_following_the_first_advice_ends_all_doubt(content, links):
    flags = "--weight 1"
    result = run_import(content, flags)
    assert result.doubts()
    for _ in range(2):  # One flag may let the reading go far enough to need another.
        if result.doubts():
            flags += f" {advice(result)[0]}"
            result = run_import(content, flags)
    assert (result.links(), result.doubts()) == (links, ""), flags


def test_a_slot_becomes_part_of_the_name_of_its_port():
    [flags] = advice(run_import(CASES / "slot-and-port.csv"))
    ports = run_import(CASES / "slot-and-port.csv", f"--weight 1 {flags}").links("a_port", "b_port")
    assert ports == [("ocp/1", "1"), ("pcie1/1", "1")]


@pytest.mark.parametrize(
    ("content", "flags", "outcomes"),
    [
        ("from,to,km,Delay (ms),owner\nx,y,5,2,us\n", "", [5, 2, 1]),
        ("from,to,cost,metric\nx,y,5,2\n", "", [5, 2, 1]),
        ("from,to,speed\nx,y,10G\n", "", [10, 1]),
        ('from,to,cost\nx,y,"1,234"\n', "", [1.234, 1234]),
        ("from,to,speed,capacity\nx,y,10G,1G\n", "--weight bandwidth", [10, 100]),
    ],
)
def test_every_weight_that_is_offered_works(content, flags, outcomes):
    found = [run_import(content, f"{flags} {each}").links("weight") for each in advice(run_import(content, flags))]
    assert found == [[(weight,)] for weight in outcomes]


def test_the_delimiter_that_is_offered_works():
    content = "p,1 q,2 3\nr,4 s,5 6\n"
    assert advice(run_import(content)) == ['--delimiter ","', '--delimiter " "']
    assert run_import(content, '--weight 1 --delimiter " "').links() == "p,1-q,2 r,4-s,5"


@pytest.mark.parametrize(
    ("content", "flags", "words", "remedy", "links"),
    [
        ("from,to,cost\nx,y,2\ny,z,\n", "", "--default-weight N", "--default-weight 9", "x-y=2 y-z=9"),
        ("from,to,rate\nx,y,1G\n", "--weight bandwidth", "--speed-column", "--speed-column rate", "x-y=100"),
        ("a,b,bw\nx,y,1G\ny,z,100\n", "--weight bandwidth", "--speed-unit", "--speed-unit mbps", "x-y=100 y-z=1000"),
        ("a,b,bw\nx,y,100\n", "--weight bandwidth", "--speed-unit sets", "--speed-unit gbps", "x-y=1"),
        ("Hub,Spoke,cost\nx,y,1\nx,z,2\n", "", "--a-column and", "--a-column Hub --b-column Spoke", "x-y=1 x-z=2"),
        ("from,to,cost\nпиши,y,1\n".encode("cp1251"), "", "--encoding", "--encoding cp1251", "пиши-y=1"),
        ("from,to,cost\nŁeba,y,1\n".encode("cp1250"), "", "--encoding sets", "--encoding cp1250", "Łeba-y=1"),
        ("from,to,cost\nx,y,1\n", "--encoding ansi9", "one like utf-8", "--encoding utf-8", "x-y=1"),
        ("from,to,cost\nx,y,1\ny,x,1\n", "", "--reverse keep", "--reverse keep", "x-y=1 y-x=1"),
        ("from,to,cost\nx,y,1\ny,x,2\ny,z,1\n", "", "--reverse merge", "--reverse merge", "x-y=2 y-z=1"),
        ("from,to,cost\nx,y,1\nX,z,1\n", "", "--exact-names", "--exact-names", "x-y=1 X-z=1"),
        (
            saved(workbook(Old=[["from", "to", "cost"], ["x", "y", 1]], New=[["from", "to", "cost"], ["x", "z", 1]])),
            "",
            '"Old", "New"; name one with --sheet',
            "--sheet New",
            "x-z=1",
        ),
    ],
    ids=range(12),
)
def test_a_flag_whose_value_only_the_user_knows_works(content, flags, words, remedy, links):
    assert words in run_import(content, flags).said
    found = run_import(content, f"{flags} {remedy}").links("a", "b", "weight")
    assert " ".join(f"{a}-{b}={weight}" for a, b, weight in found) == links


def test_a_markdown_fence_is_named_before_any_format_is_offered():
    said = run_import("```yaml\nname: lab\ntopology:\n  nodes: {x: {}, y: {}}\n  links: [{a: 1, b: 2}]\n```\n").doubts()
    assert "Markdown fence" in said and "--format" not in said


def test_leaving_out_no_header_works():
    content = "from,to,cost\nx,y,1\ny,z,2\n"
    assert "leave out --no-header" in run_import(content, "--no-header --weight 1").doubts()
    assert run_import(content).links() == "x-y y-z"


@pytest.mark.parametrize(
    "content",
    [
        "from,to\nx,y\n",
        '{"links": [{"source": "x", "target": "y"}]}',
        '<graphml><graph><node id="x"/><node id="y"/><edge source="x" target="y"/></graph></graphml>',
        'graph [ node [ id 1 label "x" ] node [ id 2 label "y" ] edge [ source 1 target 2 ] ]',
        'topology:\n  nodes: {x: {}, y: {}}\n  links: [{endpoints: ["x:e1", "y:e1"]}]\n',
    ],
)
@pytest.mark.parametrize("named", ["csv", "xlsx", "json", "graphml", "gml", "containerlab"])
def test_the_format_that_is_offered_for_a_wrong_one_works(content, named):
    result = run_import(content, f"--weight 1 --format {named}")
    if not result.topology:
        assert f"and not {FORMATS[named]}" in result.doubts()
        result = run_import(content, f"--weight 1 {advice(result)[0]}")
    assert result.links() == "x-y"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "Neighbor ID     Pri   State      Address    Interface\n10.0.0.2  1  FULL/DR  10.0.1.2  Gi0/1\n",
            "OSPF neigh",
        ),
        ("System Id  Type Interface  IP Address  State\nr2  L2  Gi0/1  10.0.1.2  UP\n", "IS-IS neighbours"),
        ("Codes: L - local, C - connected, S - static\nO  10.0.0.0/24 [110/2] via 10.0.1.2, Gi0/1\n", "routing table"),
        ("hostname r1\n!\ninterface Gi0/1\n ip address 10.0.1.1 255.255.255.0\n", "configuration"),
        ("r1#show mpls ldp neighbor\n  Peer LDP Ident: 10.0.0.2:0; Local 10.0.0.1:0\n  State: Oper; Msgs: 5\n", "mpls"),
        (
            "Vlan  Mac Address  Type  Ports\n1  0011.2233.4455  DYNAMIC  Gi0/1\n1  0011.2233.4456  STATIC  Gi0/2\n",
            OTHER,
        ),
        ("Interface Role Sts Cost Type\nGi0/1 Root FWD 4 P2p\nGi0/2 Altn BLK 4 P2p\n", OTHER),
        ("IOS Software, C2960, Version 15.0\nSupport: none\nCopyright 2012, a vendor\nROM: boot loader\n", OTHER),
        ("Device ID        Local Intrfce     Holdtme    Port ID\nsw2   Gig 0/1   150   Gig 0/2\n", "LLDP or CDP"),
    ],
)
def test_a_routers_output_is_named_and_is_offered_no_flags(content, words):
    said = run_import(content).doubts()
    assert words in said and "--" not in said
