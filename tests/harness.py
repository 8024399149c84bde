"""Real processes for the tests, all on loopback, and waiting on conditions."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "config/topology.yaml"
PROGRAM = [sys.executable, "-m", "resilienced"]


def wait_for(condition, timeout_s=30):
    """The condition's first true value. A server that is not up yet counts as false."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            if value := condition():
                return value
        except ConnectionError as error:
            value = error
        assert time.monotonic() < deadline, f"timed out; the last value was {value!r}"
        time.sleep(0.02)


def need(program):
    path = shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    return path or pytest.skip(f"{program} is not installed")


def need_namespaces(*kinds):
    """The command that runs another in new namespaces."""
    command = [need("unshare"), "--map-root-user", *kinds]
    if subprocess.run([*command, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make namespaces")
    return command


_ports = iter(range(20000 + os.getpid() % 40 * 300, 32000))


def free_port():
    """A port that is free for TCP and UDP, below the range that the kernel hands to clients."""
    for port in _ports:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            try:
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port
    raise AssertionError("no port is free")


def cli(*arguments, **options):
    return subprocess.run([*PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def request(port, path, body=None, headers=None, method=None):
    """The status, and the body as JSON if it is that."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body)
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method or ("GET" if body is None else "POST"), path, data, headers or {})
        response = connection.getresponse()
        text = response.read().decode()
    return response.status, json.loads(text) if "json" in response.getheader("Content-Type", "") else text


@contextmanager
def running(*command, log, **options):
    with log.open("ab") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def is_running(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


class Clock:
    """The time of day of a process that is started with `env`."""

    def __init__(self, directory):
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if not library:
            pytest.skip("libfaketime is not installed")
        # Away from the topology: a move there makes the watcher call time.sleep, which libfaketime breaks.
        self._path = directory / "clock/offset"
        self._path.parent.mkdir()
        self.set(0)
        settings = {"TIMESTAMP_FILE": str(self._path), "NO_CACHE": "1", "DONT_FAKE_MONOTONIC": "1"}
        self.env = {"LD_PRELOAD": str(library), "NO_FAKE_STAT": "1"}
        self.env |= {f"FAKETIME_{name}": value for name, value in settings.items()}

    def set(self, ahead_s):
        self._path.with_suffix(".new").write_text(f"{ahead_s:+}")
        self._path.with_suffix(".new").replace(self._path)


class Daemon:
    """The real daemon. `config` is its configuration; `prefix` is a command to run it under."""

    def __init__(self, directory, text=None, prefix=(), env=None, **config):
        self.directory, self.port, self.prefix = directory, free_port(), prefix
        self.url = f"http://127.0.0.1:{self.port}"
        self.topology = Path(config.setdefault("topology", str(directory / "topology.yaml")))
        if text is not None or not self.topology.exists():
            self.topology.write_text(text or EXAMPLE.read_text())
        self.config = directory / f"config-{self.port}.yaml"
        self.config.write_text(json.dumps({"listen": f"127.0.0.1:{self.port}"} | config, default=str))
        self.log_path = directory / f"log-{self.port}"
        self.env = os.environ | (env or {})
        self.headers = {}
        self.process = None

    def start(self):
        n_starts = len(self.log("ready"))
        with self.log_path.open("ab") as log:
            command = [*self.prefix, *PROGRAM, "run", "--config", self.config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self.env)
        wait_for(lambda: len(self.log("ready")) > n_starts or self.process.poll() is not None, 120)
        assert self.process.poll() is None, self.log_path.read_text()[-4000:]
        return self

    def stop(self, signal=15):
        self.process.send_signal(signal)
        return self.process.wait(30)

    def children(self):
        tasks = Path(f"/proc/{self.process.pid}/task").iterdir()
        return [int(pid) for task in tasks for pid in (task / "children").read_text().split()]

    def log(self, event):
        lines = self.log_path.read_text().split("\n")[:-1] if self.log_path.exists() else []
        return [json.loads(line) for line in lines if f'"event":"{event}"' in line]

    def request(self, path, body=None, headers=None, method=None):
        return request(self.port, path, body, self.headers | (headers or {}), method)

    def call(self, path, body=None):
        status, document = self.request(path, body)
        assert status == 200, document
        return document

    def event(self, link, state="down"):
        return self.call("/api/v1/events", {"link": link, "state": state})

    def link(self, link, action="", body=None):
        return self.call(f"/api/v1/links/{quote(link, safe='')}{action and '/'}{action}", body)

    def becomes(self, link, state):
        wait_for(lambda: self.link(link)["state"] == state)

    def status(self):
        return self.call("/api/v1/status")

    def source(self, name):
        return next(source for source in self.status()["sources"] if source["name"] == name)

    def samples(self, name):
        families = text_string_to_metric_families(self.call("/metrics"))
        return [sample for family in families for sample in family.samples if sample.name == f"resilienced_{name}"]

    def metric(self, name, **labels):
        return next((sample.value for sample in self.samples(name) if labels.items() <= sample.labels.items()), None)

    def cli(self, *arguments):
        return cli(*arguments, "--url", self.url)

    @contextmanager
    def stream(self, last_id=None):
        """An iterator of reports, each with its event's `id` added."""

        def reports():
            for line in response:
                field, _, value = line.decode().rstrip().partition(": ")
                fields[field] = value
                if field == "data":
                    yield json.loads(value) | {"id": fields.get("id")}
                elif not field:
                    fields.clear()

        fields = {}
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request("GET", "/api/v1/stream", headers={"Last-Event-ID": last_id} if last_id else {})
            response = connection.getresponse()
            assert response.status == 200
            yield reports()
