"""Test how `explain-line` parses syslog lines and resolves them to links."""

import json

import pytest
from harness import cli

DOWN = "%LINK-3-UPDOWN: Interface GigabitEthernet0/1, changed state to down"
OSPF = "<189>1: a: %OSPF-5-ADJCHG: Process 1, Nbr 192.0.2.2 on Gi0/1 from FULL to DOWN"
NETWORK = """
default_weight: 1
nodes: {a: {aliases: [192.0.2.1]}, b: {aliases: [192.0.2.2]}}
links: [{id: one, a: a, b: b, a_port: Gi0/1, b_port: Gi0/1}]
"""


def explained(*arguments, **options):
    result = cli("explain-line", "--format", "json", *arguments, **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_lines_from_standard_input_are_classified():
    lines = [OSPF, OSPF.replace("DOWN", "INIT"), "portd: link 7 is down", "hello", "x" * 9000]
    rows = explained(input="\n\n".join(lines))
    assert [row["meaning"] for row in rows] == ["event", "nothing", "not_understood", "no_news", "too_long"]
    expected = {"format": "Cisco OSPF", "hosts": ["a"], "ports": ["Gi0/1"], "neighbours": ["192.0.2.2"]}
    assert rows[0].items() >= (expected | {"state": "down", "layer": "adjacency", "links": []}).items()


def test_a_line_gets_its_link_or_the_reason_it_is_unmatched(write):
    rows = explained("--topology", write(NETWORK), "--sender", "192.0.2.1", DOWN, f"<187>1: b: {DOWN}", DOWN)
    assert [row["links"] for row in rows] == [
        [{"link": "one", "end": "a", "node": "a"}],
        [{"link": "one", "end": "b", "node": "b"}],
        [],
    ]
    assert "taken for a relay" in rows[2]["unmatched"]


def test_the_configuration_is_honoured(write):
    write(NETWORK)
    syslog = {"adjacencies": False, "relays": "192.0.2.1", "allow": "192.0.2.0/24"}
    syslog["patterns"] = [{"regex": r"(?P<node>\w+) LOS (?P<port>\S+)", "state": "down"}]
    config = write(json.dumps({"topology": "t.yaml", "sources": {"syslog": syslog}}), "c.yaml")
    off, relayed, own = explained("--config", config, "--sender", "192.0.2.1", OSPF, DOWN, "b LOS Gi0/1")
    assert off["meaning"] == "turned_off" and "listed under relays" in relayed["unmatched"]
    assert (own["format"], own["links"][0]["end"]) == ("own pattern 1", "b")
    assert explained("--config", config, "--sender", "203.0.113.1", DOWN)[0]["meaning"] == "not_allowed"


def test_control_characters_are_escaped_in_text_output(write):
    printed = cli("explain-line", "--topology", write(NETWORK), f"<187>1: a: {DOWN} \x1b]0;x\x07").stdout
    assert printed.splitlines() == [
        f"<187>1: a: {DOWN} \\x1b]0;x\\x07",
        "  link news",
        "  format     Cisco link",
        "  host       a",
        "  port       GigabitEthernet0/1",
        "  state      down",
        "  layer      port",
        "  signal     carrier",
        "  link       one, end a (a)",
    ]


def test_a_sender_must_be_an_address():
    result = cli("explain-line", "--sender", "r1", DOWN)
    assert result.returncode == 2 and "write it like 192.0.2.1" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_saved_log_reads_alike_in_any_encoding(write, encoding, newline):
    lines = [f"1: zürich: %LINK-3-UPDOWN: Interface Gi0/1, changed state to {state}" for state in ("down", "up")]
    with write(newline.join(lines).encode(encoding), "log").open("rb") as log:
        assert cli("explain-line", stdin=log).stdout == cli("explain-line", *lines).stdout != ""
