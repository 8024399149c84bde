"""The child process that polls routers stops cleanly."""

import pickle
import signal
import sys
import time
from subprocess import PIPE, Popen

from harness import EXAMPLE

from resilienced import load_topology
from resilienced.sources.lsdb.history import AdjacencyHistory
from resilienced.sources.lsdb.poller import Poller
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import RouterSettings
from resilienced.support import child_process


def test_further_signals_while_it_stops_leave_no_traceback():
    """Under systemd it gets two. A stream of them finds the moment that the second seldom does."""
    poller = Poller([PolledRouter(RouterSettings(command=["true"]), 1, 30)], 30)
    for _ in range(5):
        with Popen([sys.executable, "-m", child_process.__name__, "5"], stdin=PIPE, stdout=PIPE, stderr=PIPE) as child:
            for message in (poller.poll, (load_topology(EXAMPLE), AdjacencyHistory({}, []))):
                pickle.dump(message, child.stdin)
            child.stdin.flush()
            assert "it is empty" in pickle.load(child.stdout).errors[0]
            for _ in range(5000):
                child.terminate()
                time.sleep(0.00002)  # Paced, or the signals would fill its pipe before it read any.
                if child.poll() is not None:
                    break
            assert child.wait(30) in (0, -signal.SIGTERM), "a signal ends it, with its input open"
            assert child.communicate(timeout=30) == (b"", b"")
