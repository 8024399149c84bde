"""Test that `watch` reconnects after a restart of the daemon."""

import signal
import subprocess

import pytest
from harness import PROGRAM


def test_watch_resumes_after_a_restart(start, tmp_path):
    daemon = start(state_dir="state")
    command = [*PROGRAM, "watch", "--url", daemon.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
        try:
            assert "watching" in watch.stderr.readline()
            daemon.event("ams-fra")
            assert "ams-fra is down; bru-fra replaces it at +20" in watch.stdout.readline()
            daemon.stop()
            assert "NOT WATCHING" in watch.stderr.readline()
            daemon.start().event("dub-lon")
            assert "1 node cut off: dub" in watch.stdout.readline()
        finally:
            watch.terminate()


@pytest.mark.parametrize("config", [{}, {"state_dir": "state"}])
def test_watch_notices_a_restart_that_lost_the_history(start, tmp_path, config):
    daemon = start(**config)
    daemon.event("ams-fra")
    command = [*PROGRAM, "watch", "--url", daemon.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
        try:
            assert "watching" in watch.stderr.readline()
            watch.send_signal(signal.SIGSTOP)
            daemon.stop()
            (tmp_path / "state/state.db").unlink(missing_ok=not config)
            daemon.start().event("dub-lon")
            watch.send_signal(signal.SIGCONT)
            assert "restarted without its latest state" in watch.stdout.readline()
            assert "#1 dub-lon is down" in watch.stdout.readline()
        finally:
            watch.kill()
