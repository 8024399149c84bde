"""A bounded soak of the real daemon, on loopback: `make soak`, or `make soak ARGS=SECONDS`.

Two daemons get the same load. One is restarted and killed throughout; the other runs to the end, so
that a leak has time to show. Both must end with the table that brute force gives.
"""

import random
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from http.client import HTTPException
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import peers
import twin
from harness import Daemon, free_port, need, wait_for

LINKS = twin.random_links(random.Random(9), 60, 130)
PORTS = {link: f"Gi0/{number}" for number, link in enumerate(LINKS)}


class Subject:
    """One daemon, and the loads on it."""

    def __init__(self, directory, hook, restarts):
        directory.mkdir()
        (directory / "community").write_text("soak")
        self.syslog, self.traps, self.links, self.restarts = free_port(), free_port(), LINKS, restarts
        self.counts, self.samples, self.rng = Counter(), [], random.Random(restarts)
        self.editing = threading.Lock()  # A daemon rightly refuses to start on a broken file.
        self.daemon = Daemon(
            directory,
            self.text(),
            state_dir="state",
            history=2000,
            flapping={"window": "2s", "quiet": "1s"},
            sources={
                "syslog": {"listen": f"127.0.0.1:{self.syslog}"},
                "snmp_traps": {"listen": f"127.0.0.1:{self.traps}", "community_file": "community"},
            },
            outputs={"webhook": {"url": hook}, "alertmanager": {"urls": hook}},
        ).start()

    def text(self):
        return twin.as_yaml(self.links, a_port=PORTS, groups={link: f"g{len(link)}" for link in LINKS})

    def pick(self):
        link = self.rng.choice(list(LINKS))
        return link, LINKS[link][0], PORTS[link], self.rng.choice(["down", "up", "up", "up"])

    def api(self):
        link, _, _, state = self.pick()
        assert self.daemon.request("/api/v1/events", {"link": link, "state": state})[0] in (200, 404)

    def drains(self):
        assert self.daemon.request(f"/api/v1/links/{self.pick()[0]}/drain", {"for": 1})[0] in (200, 404, 409)

    def syslog_lines(self):
        _, node, port, state = self.pick()
        with socket.socket(type=self.rng.choice([socket.SOCK_DGRAM, socket.SOCK_STREAM])) as sock:
            sock.connect(("127.0.0.1", self.syslog))
            sock.send(self.rng.randbytes(50) + b"\n")
            sock.send(f"<1>1: {node}: %LINK-3-UPDOWN: Interface {port}, changed state to {state}\n".encode())

    def snmp_traps(self):
        _, node, port, state = self.pick()
        names = ["1.3.6.1.2.1.1.5.0", "s", node, "1.3.6.1.2.1.2.2.1.2.1", "s", port]
        command = [need("snmptrap"), "-v2c", "-csoak", f"127.0.0.1:{self.traps}", ""]
        environment = {"MIBS": "", "SNMP_PERSISTENT_DIR": str(self.daemon.directory)}
        trap = f"1.3.6.1.6.3.1.1.5.{3 if state == 'down' else 4}"
        subprocess.run([*command, trap, *names], env=environment, capture_output=True, check=True)

    def alerts(self):
        link, _, _, state = self.pick()
        alert = {"status": "firing" if state == "down" else "resolved", "labels": {"link": link}}
        self.daemon.call("/api/v1/alertmanager", {"alerts": [alert]})

    def reloads(self):
        with self.editing:
            try:
                if self.rng.random() < 0.3:
                    self.daemon.topology.write_text("links: [")
                    assert self.daemon.request("/-/reload", {})[0] == 400
            finally:
                kept = [link for link in LINKS if self.rng.random() < 0.95]
                self.links = {link: (*LINKS[link][:2], self.rng.randrange(20)) for link in kept}
                self.daemon.topology.write_text(self.text())

    def scrapes(self):
        self.daemon.call(self.rng.choice(["/metrics", "/api/v1/status", "/api/v1/analysis", "/api/v1/history"]))

    def slow_clients(self):
        with ExitStack() as stack:
            for data in (b"GET /api/v1/stream HTTP/1.0\r\n\r\n", b"POST /api/v1/events HTTP/1.1\r\nHo", b""):
                stack.enter_context(socket.create_connection(("127.0.0.1", self.daemon.port))).sendall(data)
            time.sleep(3)

    def restart(self):
        with self.editing:
            self.daemon.stop(self.rng.choice([9, 15]))
            self.daemon.start()

    def sample(self):
        process = Path(f"/proc/{self.daemon.process.pid}")
        resident_mb = int((process / "statm").read_text().split()[1]) * 4096 / 1e6
        self.samples.append((resident_mb, len(list(process.glob("task/*"))), len(list(process.glob("fd/*")))))

    def loads(self):
        """Each load, with the pause between its turns."""
        yield from [(self.api, 0.01), (self.drains, 0.5), (self.syslog_lines, 0.01), (self.snmp_traps, 0.3)]
        yield from [(self.alerts, 0.05), (self.reloads, 1), (self.scrapes, 0.1), (self.slow_clients, 0)]
        yield (self.restart, 15) if self.restarts else (self.sample, 1)

    def repeat(self, load, pause_s, done):
        while not done.wait(pause_s):
            with suppress(*((OSError, HTTPException) if self.restarts and load != self.restart else ())):
                load()
                self.counts[load.__name__] += 1

    def verify(self):
        daemon = self.daemon
        daemon.topology.write_text(self.text())
        daemon.call("/-/reload", {})
        wait_for(lambda: not any(row.get("flapping") or row.get("drain") for row in daemon.status()["out"]))
        live = {link: value for link, value in self.links.items() if daemon.link(link)["state"] == "up"}
        assert twin.comparable(daemon.call("/api/v1/analysis")["tree"]) == twin.table(live)
        status = daemon.status()
        assert status["store"]["errors"] == 0 and not any(source["restarts"] for source in status["sources"])
        assert "Traceback" not in daemon.log_path.read_text()
        print(
            f"{dict(self.counts)}\n  {status['seq']:,} reports; the table of {len(live)} live links equals brute force"
        )
        fifth = len(self.samples) // 5
        for column, (name, slack) in enumerate((("MB", 3), ("threads", 1), ("descriptors", 4)) if fifth else ()):
            early, late = (median(row[column] for row in self.samples[at * fifth :][:fifth]) for at in (1, 4))
            print(f"  {name}: {early:.1f} in the second fifth, {late:.1f} in the last")
            assert late <= early + slack


def main(duration_s):
    with TemporaryDirectory() as directory, peers.web_server() as hook, ExitStack() as stack:
        subjects, done = [], threading.Event()
        for restarts in (False, True):
            subjects.append(Subject(Path(directory, str(restarts)), hook.url, restarts))
            stack.callback(subjects[-1].daemon.stop)
        with ThreadPoolExecutor(32) as pool:
            loads = [pool.submit(each.repeat, *load, done) for each in subjects for load in each.loads()]
            for load in loads:
                load.add_done_callback(lambda _: done.set())
            try:
                for second in range(duration_s):
                    hook.status = 503 if second % 30 > 20 else 200
                    hook.posts.clear()
                    if done.wait(1):
                        break
            finally:
                done.set()
        for load in loads:
            load.result()
        for subject in subjects:
            subject.verify()
    print("soak passed")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
