import json
import re
import socket
import subprocess
from urllib.parse import urlencode

import peers
import pytest
import yaml
from harness import ROOT, free_port, need, request, wait_for

RULES = ROOT / "deploy/prometheus/alerts.yml"


def rules():
    return [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"] if "alert" in rule]


def test_every_alert_is_tested_quiet_and_firing():
    for arguments in (["test", "rules", "alerts_test.yml"], ["check", "config", "prometheus.yml"]):
        assert subprocess.run([need("promtool"), *arguments], cwd=RULES.parent).returncode == 0
    tests = yaml.safe_load(RULES.with_name("alerts_test.yml").read_text())["tests"]
    cases = {(case["alertname"], bool(case["exp_alerts"])) for test in tests for case in test["alert_rule_test"]}
    assert cases == {(rule["alert"], firing) for rule in rules() for firing in (False, True)}


def test_the_rules_for_ports():
    assert subprocess.run([need("promtool"), "test", "rules", "port-down_test.yml"], cwd=RULES.parent).returncode == 0


@pytest.mark.parametrize(("name", "most"), [("resilienced.service", 15), ("resilienced-update.service", 25)])
def test_the_units_are_sound_and_sandboxed(tmp_path, name, most):
    unit = tmp_path / name
    unit.write_text((ROOT / "systemd" / unit.name).read_text().replace("/usr/local/bin/resilienced", "/bin/true"))
    for drop_in in ("", (ROOT / "systemd/low-ports.conf").read_text()):
        unit.write_text(unit.read_text() + drop_in)
        verify = subprocess.run([need("systemd-analyze"), "verify", "--recursive-errors=no", unit], capture_output=True)
        assert (verify.returncode, verify.stderr) == (0, b"")
        assert not subprocess.run(
            ["systemd-analyze", "security", "--offline=true", f"--threshold={most}", unit]
        ).returncode


def test_panels_and_rules_against_a_real_prometheus(start, tmp_path):
    syslog = free_port()
    daemon = start(sources={"syslog": {"listen": f"127.0.0.1:{syslog}"}})
    dashboard = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())
    config = {"scrape_configs": [peers.scraping(daemon.port, network="europe")], "rule_files": [str(RULES)]}
    with peers.prometheus(tmp_path, config) as port:

        def query(expression):
            expression = expression.replace("$instance", f"127.0.0.1:{daemon.port}").replace("$__rate_interval", "1m")
            status, answer = request(port, "/api/v1/query?" + urlencode({"query": expression}))
            assert status == 200, answer
            return [series["value"][1] for series in answer["data"]["result"] if series["value"][1] != "NaN"]

        condition = dashboard["panels"][1]["targets"][0]["expr"]
        daemon.link("osl-sto", "drain", {})
        assert wait_for(lambda: query("resilienced_link_maintenance") and query(condition)) == ["0"]
        tables = [panel for panel in dashboard["panels"] if panel["type"] == "table"]
        [nodes_down] = [panel["targets"][0]["expr"] for panel in tables if panel["title"] == "Nodes down"]
        assert query(nodes_down) == ["0"]
        assert query("ALERTS") == [] or query("ALERTS") == query('ALERTS{alertname="ResiliencedAbsent"}')
        daemon.event("bcn-mad")
        wait_for(lambda: query(condition) == ["1"])
        with socket.create_connection(("127.0.0.1", syslog)) as sock:
            sock.sendall(b"<1>1: dub: %LINK-3-UPDOWN: Interface Gi0/1, changed state to down\n")
        wait_for(lambda: query(condition) == ["2"])

        def summaries():
            return {alert["annotations"]["summary"] for alert in request(port, "/api/v1/alerts")[1]["data"]["alerts"]}

        expected = {
            "The network is partitioned; nodes cut off: 1",
            "bcn-mad is down; mad-par replaces it at +650; traffic from bcn to mad now goes by mrs, par, "
            "at 2550 instead of 620",
            "dub-lon is down; no link has taken its place",
            "mad-par has no replacement left; nodes at risk: 2",
            "bcn-mrs has no replacement left; nodes at risk: 1",
            "The replacement for bcn-mad costs 650 more",
        }
        wait_for(lambda: summaries() == expected)
        for link in ("ams-fra", "bru-fra", "bud-vie", "bud-waw", "cph-osl", "cph-sto"):
            daemon.event(link)
        status = daemon.status()
        expected = {
            each["message"] for each in status["partitions"] + status["incidents"] if each.get("kind") != "link"
        }
        assert sorted(message.split()[0] for message in expected) == ["bud", "group", "osl,"]
        wait_for(lambda: summaries() > expected)
        for panel in dashboard["panels"]:
            for target in panel.get("targets", ()):
                wait_for(lambda target=target: query(target["expr"].partition(" or on () ")[0]))
        exported = re.findall(r"^# TYPE (\w+)", daemon.call("/metrics"), re.MULTILINE)

        daemon.stop()
        wait_for(lambda: not any(query(panel["targets"][0]["expr"]) for panel in tables))
        assert all(panel["fieldConfig"]["defaults"]["noValue"].startswith("Unknown") for panel in tables)
        assert summaries() > expected
    for group in yaml.safe_load(RULES.read_text())["groups"]:
        [pattern] = re.findall(r'__name__=~"(.*?)"', group["rules"][0]["expr"])
        recorded = [name.removeprefix("resilienced_") for name in exported if re.fullmatch(pattern, name)]
        for read in re.findall(r"""metric=~?["']([\w(|)]+)""", str(group["rules"]).replace("\\", "")):
            assert any(re.fullmatch(read, name) for name in recorded), read
