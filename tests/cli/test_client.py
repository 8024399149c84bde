"""Test how the command line authenticates to a daemon, and distinguishes it from other HTTP servers."""

import json
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import peers
from harness import cli


def test_another_service_at_the_url_is_rejected():
    with peers.web_server() as server:
        server.text = '{"status": "success", "message": "ok"}'
        for command in (["status"], ["watch"], ["history"], ["link", "show", "x"], ["what-if", "--node", "x"]):
            result = cli(*command, "--url", server.url)
            assert (result.returncode, result.stderr) == (1, "the answer was not resilienced's; check --url\n")


def test_a_token_from_a_pipe_serves_every_request_of_a_command(start, write):
    daemon = start(http={"token_file": write("top-secret", "token"), "protect_reads": True})
    result = cli("link", "down", "bcn-mad", "--url", daemon.url, "--token-file", "/dev/stdin", input="top-secret\n")
    assert (result.returncode, result.stderr) == (0, "") and "now unprotected" in result.stdout


def test_every_kind_of_response_has_the_api_header(start):
    daemon = start()
    for path in ("/", "/metrics", "/api/v1/status", "/api/v1/analysis", "/api/v1/stream", "/api/v1/links/nothing"):
        with closing(HTTPConnection("127.0.0.1", daemon.port, timeout=30)) as connection:
            connection.request("GET", path)
            assert connection.getresponse().getheader("Resilienced-API") == "1", path


@contextmanager
def without_the_header(daemon, blocked=None):
    """Run a proxy that drops the API header, so that a daemon looks like version 0.1.0."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            status, answer = daemon.request(self.path, body, {"Authorization": self.headers["Authorization"]})
            self.send_response(403 if self.path == blocked else status)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_a_daemon_that_sends_no_api_header_is_accepted(start, write):
    token = write("top-secret", "token")
    daemon = start(http={"token_file": token, "protect_reads": True})
    with without_the_header(daemon) as url:
        for command, words in [
            (["link", "down", "bcn-mad"], "now unprotected"),
            (["link", "show", "bcn-mad"], "mad-par replaces it"),
            (["status"], "Degraded"),
            (["history"], "#1 bcn-mad is down"),
            (["what-if", "--node", "fra"], "links lost"),
            (["reload"], "unchanged"),
        ]:
            result = cli(*command, "--url", url, "--token-file", token)
            assert (result.returncode, result.stderr) == (0, "") and words in result.stdout


def test_a_look_alike_response_is_rejected():
    with peers.web_server() as server:
        server.text = '{"reports": []}'
        assert cli("history", "--url", server.url).stderr == "the answer was not resilienced's; check --url\n"


def test_a_successful_write_is_not_reported_as_failed(start, write):
    token = write("top-secret", "token")
    with without_the_header(start(http={"token_file": token}), blocked="/api/v1/status") as url:
        result = cli("link", "down", "ams-fra", "--format", "json", "--url", url, "--token-file", token)
    assert result.returncode == 0 and json.loads(result.stdout)["replacement"] == "bru-fra"
