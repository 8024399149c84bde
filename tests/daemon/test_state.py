import asyncio
import random
import shutil
import signal
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPException
from pathlib import Path

import pytest
import twin
from harness import ROOT, cli, need_namespaces, wait_for

from resilienced.daemon.clock import Clock
from resilienced.daemon.state.database import SCHEMA_VERSION
from resilienced.daemon.state.store import Store

FLAPS = [{"link": "ams-fra", "state": state} for state in ("down", "up")]


def test_kill_9_in_a_stream_of_events_loses_nothing_acknowledged(start):
    rng = random.Random(0)
    links = twin.random_links(rng, 15, 30)
    daemon, acknowledged = start(twin.as_yaml(links), state_dir="state"), {}

    def post():
        with suppress(OSError, HTTPException, ValueError):
            while True:
                report = daemon.event(rng.choice(list(links)), rng.choice(["down", "up"]))
                if report["outcome"] != "unchanged":
                    assert report["seq"] not in acknowledged
                    acknowledged[report["seq"]] = report

    for round_ in range(1, 6):
        poster = threading.Thread(target=post)
        poster.start()
        wait_for(lambda n=round_: len(acknowledged) > 40 * n)
        daemon.stop(9)
        poster.join()
        daemon.start()
        stored = []
        while page := daemon.call(f"/api/v1/history?after={len(stored)}")["reports"]:
            stored += [report for report in page if report["kind"] == "link"]
        assert [report["seq"] for report in stored] == list(range(1, daemon.status()["seq"] + 1))
        assert all(stored[seq - 1] == report for seq, report in acknowledged.items())
        down = [
            link for link, state in {report["link"]: report["state"] for report in stored}.items() if state == "down"
        ]
        assert twin.comparable(daemon.call("/api/v1/analysis")["tree"]) == twin.table(twin.without(links, down))


def test_drains_ends_and_the_stream_resume_after_a_restart(start):
    daemon = start(state_dir="state")
    daemon.link("ber-ham", "drain", {"for": "1h", "reason": "splice"})
    daemon.call("/api/v1/events", {"node": "mad", "port": "Te0/1/0", "state": "down"})
    before = daemon.status()["out"]
    daemon.stop()
    assert daemon.start().status()["out"] == before
    with daemon.stream(last_id="1") as stream:
        daemon.link("ber-ham", "drain", {"for": "100ms"})
        assert [next(stream)["id"] for _ in range(3)] == ["2", "2.1", "3"]
    assert daemon.link("ber-ham")["state"] == "up"
    with daemon.stream(last_id="99") as stream:
        assert next(stream)["kind"] == "gap"


def test_history_is_bounded_and_a_gap_is_announced(start):
    daemon = start(state_dir="state", history=10)
    daemon.call("/api/v1/events", FLAPS * 400)
    wait_for(lambda: [report["seq"] for report in daemon.call("/api/v1/history")["reports"]] == list(range(791, 801)))
    with daemon.stream(last_id="5") as stream:
        assert (next(stream)["kind"], next(stream)["seq"]) == ("gap", 791)


def test_a_corrupt_database_is_set_aside(start, tmp_path):
    daemon, path = start(state_dir="state"), tmp_path / "state/state.db"
    for damage in (lambda data: b"not a database" * 500, lambda data: data[:4096] + b"\xff" * (len(data) - 4096)):
        daemon.event("ams-fra")
        daemon.stop()
        path.write_bytes(damaged := damage(path.read_bytes()))
        assert Path(daemon.start().status()["store"]["set_aside"]).read_bytes() == damaged
        assert daemon.metric("state_store_set_aside") == 1 and daemon.link("ams-fra")["state"] == "up"


def test_a_database_in_use_or_from_a_newer_version_is_refused(start, tmp_path):
    daemon, path = start(state_dir="state"), tmp_path / "state/state.db"
    second = cli("run", "--config", daemon.config, "--listen", "127.0.0.1:0")
    assert second.returncode == 2 and "in use by another resilienced" in second.stderr
    daemon.stop()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    before, newer = path.read_bytes(), cli("run", "--config", daemon.config)
    assert newer.returncode == 2 and "written by a newer resilienced" in newer.stderr and path.read_bytes() == before


def stored_by(tmp_path, schema):
    (tmp_path / "state").mkdir()
    with closing(sqlite3.connect(tmp_path / "state/state.db")) as db:
        db.executescript((ROOT / f"tests/release/state-{schema}.sql").read_text())


@pytest.mark.parametrize("schema", range(1, SCHEMA_VERSION + 1))
def test_a_database_of_every_schema_opens_whole(start, tmp_path, schema):
    stored_by(tmp_path, schema)
    daemon = start(state_dir="state")
    for _ in range(2):  # The second time, it has been migrated.
        assert daemon.link("ams-fra")["down_at"] == ["ams"] and daemon.link("ber-ham")["drain"]["reason"] == "splice"
        assert daemon.link("ams-fra")["since"] == "2026-09-21T14:13:20.500Z" and not daemon.status()["store"]["loss"]
        assert [report["link"] for report in daemon.call("/api/v1/history")["reports"]] == ["ams-fra", "ber-ham"]
        assert daemon.link("ams-fra")["layers"] == (["port"] if schema == 1 else ["port", "adjacency"])
        daemon.stop(9)
        daemon.start()
    with closing(sqlite3.connect(tmp_path / "state/state.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (SCHEMA_VERSION,)
    assert daemon.event("ams-fra", "up")["seq"] == 3


def test_a_migration_waits_for_room_on_the_disk(start, tmp_path):
    stored_by(tmp_path, 1)
    fill = f"cp {tmp_path}/state/* {tmp_path}/disk; cat /dev/zero > {tmp_path}/disk/filler"
    daemon, filler = on_a_small_disk(start, tmp_path, fill)
    assert daemon.link("ams-fra")["state"] == "down" and daemon.metric("state_store_healthy") == 0
    filler.unlink()
    wait_for(lambda: daemon.metric("state_store_healthy") == 1)
    daemon.process.send_signal(signal.SIGSTOP)
    shutil.copytree(filler.parent, tmp_path / "copy")
    assert start(state_dir="copy").link("ber-ham")["drain"]["reason"] == "splice"


def on_a_small_disk(start, tmp_path, then=":"):
    disk = tmp_path / "disk"
    disk.mkdir()
    script = f'mount -t tmpfs -o size=1m none {disk}; {then}; exec "$@"'
    daemon = start(state_dir=disk, prefix=[*need_namespaces("--mount"), "sh", "-c", script, "sh"])
    return daemon, Path(f"/proc/{daemon.process.pid}/root{disk}/filler")


def test_a_full_disk_never_stops_reporting(start, tmp_path):
    daemon, filler = on_a_small_disk(start, tmp_path)
    with suppress(OSError):
        filler.write_bytes(bytes(2**20))
    assert daemon.call("/api/v1/events", FLAPS * 200)[-1]["stored"] is False
    assert daemon.event("ams-fra")["replacement"] == "bru-fra"
    assert daemon.metric("state_store_healthy") == 0 and "NOT being stored" in daemon.cli("status").stdout
    filler.unlink()
    wait_for(lambda: daemon.metric("state_store_healthy") == 1)
    assert len(daemon.call("/api/v1/history?limit=1000")["reports"]) == 401


def test_the_daemon_starts_on_a_full_disk(start, tmp_path):
    daemon, filler = on_a_small_disk(start, tmp_path, f"head -c 2000000 /dev/zero > {tmp_path}/disk/filler")
    assert daemon.event("ams-fra")["stored"] is False
    filler.unlink()
    wait_for(lambda: daemon.metric("state_store_healthy") == 1)
    assert "stored" not in daemon.event("ams-fra", "up")


def test_the_store_does_not_queue_behind_other_threads(tmp_path):
    async def scenario():
        loop, store, released = asyncio.get_running_loop(), Store(tmp_path, 10, Clock()), threading.Event()
        loop.set_default_executor(ThreadPoolExecutor(1))
        loop.run_in_executor(None, released.wait)
        store.publish(report)
        try:
            async with asyncio.timeout(10):
                await store.upkeep()
                return await store.history(None, None, None, 10)
        finally:
            released.set()
            await store.close()

    report = {"seq": 1, "kind": "reload"}
    assert asyncio.run(scenario()) == [report]


def test_one_damaged_report_does_not_hide_the_rest(start, tmp_path):
    daemon = start(state_dir="state")
    daemon.call("/api/v1/events", FLAPS * 2)
    daemon.stop()
    with closing(sqlite3.connect(tmp_path / "state/state.db")) as db, db:
        db.execute("UPDATE reports SET report = CAST(x'ff' AS TEXT) || report WHERE position = 4")
    assert [report["seq"] for report in daemon.start().call("/api/v1/history")["reports"]] == [1, 3, 4]
    assert "report 2 in" in daemon.log("history_damaged")[0]["message"]
    assert daemon.metric("state_store_errors_total") == 1 and "stored" not in daemon.event("ams-fra")
