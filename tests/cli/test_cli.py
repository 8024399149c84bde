"""Test `analyze`, `check` and `link`, and the output and exit statuses that all commands share."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import twin
from harness import EXAMPLE, PROGRAM, cli, free_port

from resilienced import analyze, load_topology


def test_analyze_puts_the_worst_first():
    text = cli("analyze", EXAMPLE).stdout
    assert "Most vital link: bcn-mrs, replaced by mad-par at +770" in text
    assert text.index("dub-lon") < text.index("+650") < text.index("+20")


def test_analyze_is_short_on_a_big_network_unless_asked(write):
    path = write(twin.as_yaml({f"l{n}": ("hub", f"n{n}", 1) for n in range(500)}))
    short = cli("analyze", path).stdout
    assert "and 480 more; --all lists them" in short and short.count("\n") < 40
    assert cli("analyze", path, "--all").stdout.count("\n") > 500


def test_analyze_json_equals_the_library_result():
    assert json.loads(cli("analyze", EXAMPLE, "--format", "json").stdout) == analyze(load_topology(EXAMPLE))


def test_names_are_escaped_in_tables_and_csv(write):
    path = write(twin.as_yaml({"=1+1": ('[red]a,"', "\x1b[2J\nb", -2)}))
    rows = list(csv.reader(io.StringIO(cli("analyze", path, "--format", "csv").stdout)))
    assert rows[1] == ["'=1+1", '[red]a,"', "\\x1b[2J\\nb", "-2", "", "", "1"]
    path = write(twin.as_yaml({"[red]\x1b]0;x\x07": ("a", "b", 1)}))
    assert "[red]\\x1b]0;x\\x07" in cli("analyze", path).stdout


def test_piped_output_is_utf8_in_any_locale(write):
    path, ascii_only = write(twin.as_yaml({"é": ("a", "b", 1)})), {"PYTHONIOENCODING": "ascii"}
    assert "é,a,b" in cli("analyze", path, "--format", "csv", env=ascii_only, encoding="utf-8").stdout


def test_exit_statuses(write):
    assert cli("check", EXAMPLE).returncode == cli("check", EXAMPLE, preexec_fn=lambda: os.close(1)).returncode == 0
    bad = cli("check", write("links: [{a: x}]"))
    assert (bad.returncode, bad.stdout) == (2, "") and "t.yaml:1:" in bad.stderr
    assert cli("check").returncode == cli("status", "--url", "ftp://127.0.0.1").returncode == 2
    for command in (["status"], ["watch"], ["link", "down", "x"]):
        unreachable = cli(*command, "--url", f"http://127.0.0.1:{free_port()}")
        assert unreachable.returncode == 1 and unreachable.stderr.startswith("no answer from a daemon")


def test_link_commands(start):
    daemon = start()
    assert daemon.cli("link", "down", "bcn-mad").stdout.splitlines() == [
        "bcn-mad is down; mad-par replaces it at +650; traffic from bcn to mad now goes by mrs, par, "
        "at 2550 instead of 620",
        "now unprotected: mad-par, bcn-mrs",
    ]
    refused = daemon.cli("link", "drain", "mad-par")
    assert refused.returncode == 1 and "would cut off 2 nodes (lis, mad)" in refused.stderr
    assert "maintenance" in daemon.cli("link", "drain", "ams-fra", "--for", "1h30m", "--reason", "splice").stdout
    status = daemon.cli("status").stdout
    assert (
        status.startswith("Degraded: bcn-mad is down; mad-par replaces it at +650;")
        and "2 links left unprotected" in status
    )
    assert "Also: 1 link in maintenance\n" in status and "(splice)" in status
    assert [daemon.cli("link", "drain", "ams-fra", "--for", bad).returncode for bad in ("soon", "")] == [2, 2]
    assert "back in the tree" in daemon.cli("link", "undrain", "ams-fra").stdout
    assert "protected again: bcn-mrs, mad-par" in daemon.cli("link", "up", "bcn-mad").stdout
    assert daemon.cli("history", "--link", "ams-fra").stdout.count("\n") == 2
    shown = daemon.cli("link", "show", "ams-fra").stdout
    assert "bru-fra at +20, but shares rhine-duct" in shown and "above 460" in shown and "ams-bru, ams-fra" in shown
    assert daemon.cli("link", "down", "nothing").returncode == daemon.cli("history", "--link", "no").returncode == 1
    assert daemon.request("/api/v1/links/ams-bru/drain?for=2h", {})[0] == 400
    daemon.event("dub-lon")
    drained = daemon.cli("link", "drain", "dub-lon", "--for", "1h").stdout
    assert "in maintenance until 2" in drained and "the network stays split" in drained
    assert (daemon.metric("nodes_cut_off"), daemon.metric("nodes_cut_off_by_maintenance")) == (0, 1)
    daemon.link("dub-lon", "undrain", {})
    assert "dub-lon is back as a bridge" in daemon.cli("link", "up", "dub-lon").stdout


def test_check_warns_of_likely_mistakes(write):
    text = """nodes: {ams: , AMS: , fra: {aliases: [192.0.2.1, FRA]}, par: {aliases: 192.0.2.1}}
links:
- {a: ams, b: fra, weight: 1, b_port: Gi0/1, groups: "d1, d2"}
- {a: fra, b: par, weight: 1, a_port: GigabitEthernet0/1, b_port: Gi0/1}
"""
    result = cli("check", write(text))
    assert result.returncode == 0
    assert [line.split("warning: ")[1][:36] for line in result.stderr.splitlines()] == [
        '"d1, d2" is one group; if it is seve',
        'nodes "AMS" and "ams" both answer to',
        'nodes "fra" and "par" both answer to',
        '"Gi0/1" and "GigabitEthernet0/1" of ',
    ]
    assert cli("check", EXAMPLE).stderr == ""


@pytest.mark.parametrize(
    ("typed", "remedy"),
    [
        ("fra-ams", 'did you mean "ams-fra"?'),
        ("lon--ams", 'did you mean "ams-lon-1", "ams-lon-2"?'),
        ("ams-mad", "no link joins those two nodes"),
        ("dub", 'that is a node, and its links are "dub-lon"'),
        ("dub-lonn", 'did you mean "dub-lon"?'),
    ],
)
def test_a_mistyped_id_does_not_suggest_an_unrelated_link(typed, remedy):
    assert cli("what-if", EXAMPLE, "--link", typed).stderr == f'no link "{typed}"; {remedy}\n'


def test_help_loads_none_of_the_daemons_dependencies():
    result = subprocess.run([sys.executable, "-X", "importtime", "-m", "resilienced", "--help"], capture_output=True)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.decode().splitlines()}
    assert b"analyze" in result.stdout and "click" in loaded
    assert not loaded & {"numpy", "aiohttp", "pydantic", "watchdog", "structlog", "prometheus_client", "yaml", "rich"}


def test_output_to_a_full_disk_gives_a_one_line_error():
    with Path("/dev/full").open("w") as full:
        for form in ("table", "json", "csv", "svg"):
            command = [*PROGRAM, "analyze", EXAMPLE, "--format", form]
            result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
            assert result.returncode == 1
            assert (
                result.stderr == "the output is incomplete: No space left on device; make room, or send it elsewhere\n"
            )
