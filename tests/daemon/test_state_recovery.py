"""What is stored, when the disk, the directory or the clock goes wrong."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest
from harness import EXAMPLE, ROOT, Clock, cli, need, need_namespaces, wait_for

from resilienced.support.text import timestamp

FLAPS = [{"link": "ber-ham", "state": state} for state in ("down", "up")]


def seqs(daemon):
    return [report["seq"] for report in daemon.call("/api/v1/history?limit=1000")["reports"]]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_emptied_database_is_corrupt(start, tmp_path, how):
    daemon = start(state_dir="state")
    daemon.event("ams-fra")
    daemon.stop(how)
    (tmp_path / "state/state.db").write_bytes(b"")
    assert "may count as up" in daemon.start().cli("status").stdout and daemon.metric("state_store_set_aside") == 1
    assert "it is empty" in daemon.log("state_corrupt")[0]["message"]


LOSSES = {
    "directory": shutil.rmtree,
    "directory renamed": lambda state: state.rename(state.with_name("elsewhere")),
    "database": lambda state: (state / "state.db").unlink(),
    "log": lambda state: (state / "state.db-wal").unlink(),
    "emptied": lambda state: (state / "state.db").write_bytes(b""),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_files_lost_while_running_are_noticed_and_made_again(start, tmp_path, loss):
    daemon, state = start(state_dir="state"), tmp_path / "state"
    daemon.event("ams-fra")
    daemon.process.send_signal(signal.SIGSTOP)
    LOSSES[loss](state)
    daemon.process.send_signal(signal.SIGCONT)
    assert daemon.event("osl-sto").get("stored") is False or daemon.log("state_store_recovered")
    wait_for(lambda: daemon.log("state_store_recovered") and (state / "topology.last-good.yaml").exists())
    assert "in use by another" in cli("run", "--config", daemon.config, "--listen", "127.0.0.1:0").stderr
    daemon.stop(9)
    assert {row["link"] for row in daemon.start().status()["out"]} == {"ams-fra", "osl-sto"}
    assert seqs(daemon)[-1] == 2 and (loss == "emptied" or seqs(daemon)[0] == 1)


def test_nothing_is_acknowledged_while_the_directory_cannot_be_made_again(start, tmp_path):
    daemon = start(state_dir="parent/state")
    daemon.process.send_signal(signal.SIGSTOP)
    shutil.rmtree(tmp_path / "parent")
    (tmp_path / "parent").touch()
    daemon.process.send_signal(signal.SIGCONT)
    wait_for(lambda: daemon.status()["store"]["errors"] > 1)
    assert daemon.event("ams-fra")["stored"] is False and daemon.metric("state_store_healthy") == 0


@pytest.mark.parametrize("seq", [100, 201])
def test_a_bad_page_of_history_costs_that_page_alone(start, tmp_path, seq):
    daemon, path = start(state_dir="state"), tmp_path / "state/state.db"
    daemon.link("osl-sto", "drain", {"reason": "splice"})
    daemon.call("/api/v1/events", FLAPS * 100)
    daemon.event("ams-fra")
    daemon.stop()
    data = bytearray(path.read_bytes())
    page = data.rindex(b'{"seq":%d,' % seq) // 4096 * 4096
    data[page : page + 4096] = b"\xff" * 4096
    path.write_bytes(data)
    status = daemon.start().status()
    assert [row["link"] for row in status["out"]] == ["ams-fra", "osl-sto"] and status["seq"] == 202
    assert status["store"]["loss"].startswith("link state was kept")
    assert 180 < len(set(seqs(daemon))) < 202
    daemon.stop(9)
    assert daemon.start().status()["out"] == status["out"] and daemon.status()["store"]["set_aside"] is None


def test_one_bad_record_costs_that_record_alone(start, tmp_path):
    daemon = start(state_dir="state")
    daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in ("ams-fra", "osl-sto")])
    daemon.stop()
    with closing(sqlite3.connect(tmp_path / "state/state.db")) as db, db:
        db.execute("UPDATE links SET record = '[1]' WHERE id = 'ams-fra'")
    status = daemon.start().status()
    assert [row["link"] for row in status["out"]] == ["osl-sto"] and "may count as up" in status["store"]["loss"]


def test_one_bad_drain_costs_that_drain_alone(start, tmp_path):
    daemon = start(state_dir="state")
    for link in ("ams-fra", "osl-sto"):
        daemon.link(link, "drain", {})
    daemon.stop()
    with closing(sqlite3.connect(tmp_path / "state/state.db")) as db, db:
        db.execute("UPDATE drains SET drain = '[1]' WHERE id LIKE '%ams-fra%'")
    status = daemon.start().status()
    assert [row["link"] for row in status["out"]] == ["osl-sto"] and "may count as up" in status["store"]["loss"]


def test_the_log_is_synced_while_another_program_reads(start, tmp_path):
    trace = tmp_path / "trace"
    watching = [need("strace"), "-D", "-f", "-y", "-o", trace, "-e", "trace=fsync,fdatasync"]
    daemon = start(state_dir="state", prefix=watching)
    with closing(sqlite3.connect(tmp_path / "state/state.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM links").fetchall()
        for event in FLAPS * 2:
            before = trace.read_text().count("state.db-wal>")
            daemon.call("/api/v1/events", event)
            wait_for(lambda before=before: trace.read_text().count("state.db-wal>") > before)


def test_the_documented_backup_works_after_a_start_on_a_full_disk(start, tmp_path):
    daemon, disk = start(state_dir="state"), tmp_path / "disk"
    daemon.event("ams-fra")
    daemon.stop()
    disk.mkdir()
    script = f"mount -t tmpfs -o size=1m none {disk}; cp {tmp_path}/state/* {disk}; cat /dev/zero > {disk}/filler"
    daemon = start(state_dir=disk, prefix=[*need_namespaces("--mount"), "sh", "-c", f'{script}; exec "$@"', "sh"])
    assert daemon.event("osl-sto")["stored"] is False and set(seqs(daemon)) == {1, 2}

    code = re.search(r'sudo python3 -c "(.*)"', (ROOT / "docs/operations.md").read_text())[1]
    code = code.replace("/var/lib/resilienced", str(disk)).replace("backup.db", f"{tmp_path}/backup.db")
    backup = [
        need("nsenter"),
        "-t",
        str(daemon.process.pid),
        "-U",
        "-m",
        "--preserve-credentials",
        sys.executable,
        "-c",
        code,
    ]
    subprocess.run(backup, timeout=60, capture_output=True)  # It may fail, but must not hang.
    Path(f"/proc/{daemon.process.pid}/root{disk}/filler").unlink()
    wait_for(lambda: daemon.metric("state_store_healthy") == 1)
    subprocess.run(backup, timeout=60, check=True)
    with closing(sqlite3.connect(tmp_path / "backup.db")) as db:
        assert db.execute("SELECT id FROM links").fetchall() == [("ams-fra",), ("osl-sto",)]


@pytest.mark.parametrize("breaking", [lambda path: path.write_text("links: [{a: x}]"), os.remove])
def test_a_start_on_a_broken_file_uses_the_last_good_one(start, breaking):
    daemon = start(state_dir="state")
    daemon.topology.write_text(EXAMPLE.read_text().replace("id: ams-fra", "id: newer"))
    daemon.call("/-/reload", {})
    daemon.event("newer")
    daemon.stop(9)
    breaking(daemon.topology)
    assert daemon.start().link("newer")["state"] == "down"
    assert daemon.metric("topology_last_reload_successful") == 0 and daemon.status()["reload"]["from_copy"]
    assert "the last good topology, kept at" in daemon.cli("status").stdout
    daemon.topology.write_text(EXAMPLE.read_text())
    wait_for(lambda: daemon.status()["reload"]["successful"])
    assert (
        daemon.link("ams-fra")["state"] == "down" and "newer to ams-fra" in daemon.log("reload_report")[-1]["message"]
    )
    daemon.stop()
    mistyped = cli("run", "--config", daemon.config, "--topology", "topolgy.yaml")
    assert mistyped.returncode == 2 and "topolgy.yaml" in mistyped.stderr


def test_state_follows_edits_made_while_stopped(start):
    daemon = start("default_weight: 1\nlinks: [{a: a, b: b}, {a: b, b: c}, {a: c, b: a}]", state_dir="state")
    daemon.event("a--b")
    daemon.link("b--c", "drain", {"force": True})
    for links, out in (
        ("[{a: z, b: b}, {a: c, b: z}]", ["b--z"]),
        ("[{a: z, b: b}, {a: c, b: z}, {a: c, b: b}]", ["b--z", "b--c"]),
    ):
        daemon.stop(9)
        daemon.topology.write_text(f"default_weight: 1\nlinks: {links}")
        assert [row["link"] for row in daemon.start().status()["out"]] == out
    assert daemon.call("/api/v1/history")["reports"][-1]["message"].endswith(
        "state followed a--b to b--z; state could not follow b--c (it left the file while drained)"
    )


def test_a_drain_does_not_overstay_when_the_clock_goes_back(start, tmp_path):
    clock = Clock(tmp_path)
    daemon = start(state_dir="state", env=clock.env)
    daemon.link("ams-fra", "drain", {"for": "3s"})
    clock.set(-3600)
    daemon.becomes("ams-fra", "up")
    assert "the clock was set back by 3,600 s" in daemon.cli("status").stdout.lower()
    daemon.link("ams-fra", "drain", {"for": "3s"})
    daemon.stop(9)
    clock.set(-86400)
    daemon.start().becomes("ams-fra", "up")
    assert "the clock has gone back" in daemon.status()["clock"]["stepped"]


@pytest.mark.parametrize("step_s", [-7200, 7200])
def test_times_that_are_shown_and_stored_follow_a_clock_that_is_set(start, tmp_path, step_s):
    def times_s():
        status = daemon.status()
        texts = status["out"][0]["since"], status["out"][1]["drain"]["until"], status["drains"][0]["until"]
        return [datetime.fromisoformat(text).timestamp() for text in texts]

    clock = Clock(tmp_path)
    daemon = start(state_dir="state", env=clock.env)
    daemon.event("ams-fra")
    daemon.call("/api/v1/nodes/dub/drain", {"for": "1h"})
    expected = pytest.approx([each + step_s for each in times_s()], abs=0.1, rel=0)
    clock.set(step_s)
    wait_for(lambda: daemon.status()["clock"]["stepped"])
    assert times_s() == expected
    daemon.stop()
    assert daemon.start().status()["clock"]["stepped"] is None and times_s() == expected


def test_an_alerts_resolution_counts_though_our_clock_was_set_meanwhile(start, tmp_path):
    clock = Clock(tmp_path)
    daemon = start(env=clock.env)
    for ahead_s in (600, -600):
        alert = {"labels": {"alertname": "PortDown", "link": "ams-fra"}, "startsAt": timestamp(time.time())}
        daemon.call("/api/v1/alertmanager", {"alerts": [alert | {"status": "firing"}]})
        assert daemon.link("ams-fra")["state"] == "down"
        clock.set(ahead_s)
        daemon.call(
            "/api/v1/alertmanager", {"alerts": [alert | {"status": "resolved", "endsAt": timestamp(time.time())}]}
        )
        assert daemon.link("ams-fra")["state"] == "up"


def test_a_missing_database_is_said(start, tmp_path):
    daemon = start(state_dir="state")
    assert daemon.status()["store"]["loss"] is None
    daemon.stop()
    (tmp_path / "state/state.db").unlink()
    assert "The database was missing at start" in daemon.start().cli("status").stdout
