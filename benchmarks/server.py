"""A real daemon on loopback, a keep-alive client for it, and a receiver for its webhook."""

import json
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any


class Client:
    def __init__(self, port: int, pid: int = 0) -> None:
        self.port, self.pid = port, pid
        self._connection = HTTPConnection("127.0.0.1", port, timeout=300)

    def call(self, path: str, body: bytes | None = None) -> bytes:
        self._connection.request("GET" if body is None else "POST", path, body)
        response = self._connection.getresponse()
        data = response.read()
        if response.status != 200:
            raise RuntimeError(data)
        return data

    def tree_events(self) -> list[bytes]:
        """Bodies that take each tree link down and bring it back, in an order unrelated to its rank."""
        links = sorted((row["link"] for row in json.loads(self.call("/api/v1/analysis"))["tree"]), key=hash)
        return [json.dumps({"link": link, "state": state}).encode() for link in links for state in ("down", "up")]


@contextmanager
def daemon(topology: Path, **config: Any) -> Iterator[Client]:
    """Its log goes to a file, so writing it is part of what is measured."""
    with TemporaryDirectory() as directory, Path(directory, "log").open("w+") as log:
        path = Path(directory, "config.yaml")
        path.write_text(json.dumps({"topology": str(topology), "listen": "127.0.0.1:0"} | config))
        with subprocess.Popen([sys.executable, "-m", "resilienced", "run", "--config", path], stdout=log) as process:
            try:
                while not (ready := [line for line in Path(log.name).read_text().split("\n") if '"ready"}' in line]):
                    if process.poll() is not None:
                        raise RuntimeError("the daemon did not start")
                    time.sleep(0.05)
                yield Client(int(json.loads(ready[0])["url"].rpartition(":")[2]), process.pid)
            finally:
                process.terminate()


@contextmanager
def webhook_receiver() -> Iterator[tuple[str, Callable[[], int]]]:
    """Give its URL, and a function that counts its posts. It has its own process, so it delays no measurement."""
    n_posts = multiprocessing.Value("i")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["Content-Length"]))
            n_posts.value += 1
            self.send_response_only(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        process = multiprocessing.get_context("fork").Process(target=server.serve_forever)
        process.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", lambda: n_posts.value
        finally:
            process.kill()
