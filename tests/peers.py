"""The programs that the daemon talks to, started on loopback."""

import json
import threading
import time
from collections import namedtuple
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import yaml
from harness import ROOT, free_port, need, request, running, wait_for

Request = namedtuple("Request", "path headers at_s")


@contextmanager
def prometheus(directory, config):
    port = free_port()
    path = directory / "prometheus.yml"
    path.write_text(json.dumps({"global": {"scrape_interval": "200ms", "evaluation_interval": "200ms"}} | config))
    flags = [f"--config.file={path}", f"--storage.tsdb.path={directory}/tsdb", f"--web.listen-address=127.0.0.1:{port}"]
    with running(need("prometheus"), *flags, log=directory / "prometheus.log"):
        wait_for(lambda: request(port, "/-/ready")[0] == 200)
        yield port


def scraping(port, **labels):
    return {"job_name": "resilienced", "static_configs": [{"targets": [f"127.0.0.1:{port}"], "labels": labels}]}


def alerting(port, alertmanager_port):
    """A Prometheus configuration with our rules."""
    return {
        "global": {"scrape_interval": "200ms", "evaluation_interval": "500ms"},
        "scrape_configs": [scraping(port, network="net")],
        "rule_files": [str(ROOT / "deploy/prometheus/alerts.yml")],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [f"127.0.0.1:{alertmanager_port}"]}]}]},
    }


def shipped_routes(people_url, group_wait):
    """Our Alertmanager configuration with a person in it, and shorter waits that still end between evaluations."""
    config = yaml.safe_load((ROOT / "deploy/alertmanager/alertmanager.yml").read_text())
    config["receivers"][0]["webhook_configs"] = [{"url": people_url}]
    for route in config["route"]["routes"][1:]:
        route |= {"group_wait": f"{group_wait}200ms", "group_interval": "1s"}
    return json.dumps(config)


def page_in_words(post):
    def words(alert):
        labels = alert["labels"]
        names = [labels[key] for key in ("node", "group", "link") if key in labels]
        return " ".join([alert["status"], labels["alertname"].removeprefix("Resilienced"), *names])

    return ", ".join(map(words, post["alerts"]))


@contextmanager
def alertmanager(directory, config, port=None):
    port = port or free_port()
    path = directory / f"alertmanager-{port}.yml"
    path.write_text(config)
    flags = [f"--config.file={path}", f"--storage.path={directory}/am-{port}", f"--web.listen-address=127.0.0.1:{port}"]
    with running(need("prometheus-alertmanager"), *flags, "--cluster.listen-address=", log=directory / "am.log"):
        wait_for(lambda: request(port, "/-/ready")[0] == 200)
        yield port


@contextmanager
def web_server(tls=None):
    """Serves `.text` with `.status`, keeps accepted posts in `.posts`, and stalls while `.open` is clear.

    Every request is kept in `.requests`, and `.headers` are added to every answer.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(Request(self.path, self.headers, time.monotonic()))
            self.send_response(server.status)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_with_headers()
            self.wfile.write(server.text.encode())

        def do_POST(self):
            body, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), server.status
            server.requests.append(Request(self.path, self.headers, time.monotonic()))
            server.open.wait(60)
            if status == 200:
                server.posts.append(body)
            self.send_response(status)
            self.end_with_headers()

        def end_with_headers(self):
            for name, value in server.headers.items():
                self.send_header(name, value)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.text, server.status, server.posts, server.open = "", 200, [], threading.Event()
    server.requests, server.headers = [], {}
    server.port = server.server_address[1]
    server.url = f"http://127.0.0.1:{server.port}"
    server.open.set()
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        server.open.set()
        server.shutdown()
        server.server_close()
