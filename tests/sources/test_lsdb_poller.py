import pickle
import sys
import time
from subprocess import PIPE, Popen

from harness import EXAMPLE

from resilienced import load_topology
from resilienced.sources.lsdb.settings import LsdbSettings
from resilienced.sources.lsdb.source import LsdbSource


def test_signals_that_come_while_it_stops_are_not_written_to_its_closed_pipe():
    """Under systemd it gets two. A stream of them finds the moment that the second seldom does."""
    source = LsdbSource(LsdbSettings.model_validate({"routers": [{"command": ["true"]}]}))
    command = [sys.executable, "-c", "from resilienced.sources.lsdb.poller import main; main()"]
    for _ in range(5):
        with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE) as poller:
            for message in ((source._routers, 1, None), load_topology(EXAMPLE)):
                pickle.dump(message, poller.stdin)
            poller.stdin.flush()
            pickle.load(poller.stdout)
            for _ in range(5000):
                poller.terminate()
                time.sleep(0.00002)  # Paced, or the signals would fill its pipe before it read any.
                if poller.poll() is not None:
                    break
            assert b"Bad file descriptor" not in poller.communicate(timeout=30)[1]
