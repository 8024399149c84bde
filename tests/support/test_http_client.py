"""Secrets go to the configured server alone, whichever source or output makes the call."""

import json
import select
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import peers
import pytest
from harness import need, wait_for

PATHS = ("/hook", "/api/v2/alerts", "/api/v1/query")


def start_calling(start, url, **settings):
    """A daemon whose Prometheus source, webhook and Alertmanager output have all had reason to call `url`."""
    daemon = start(
        sources={"prometheus": {"url": url} | settings},
        outputs={"webhook": {"url": f"{url}/hook"} | settings, "alertmanager": {"urls": url} | settings},
    )
    daemon.event("ams-fra")
    return daemon


def errors_of_all_three(daemon):
    def errors():
        found = [daemon.source("prometheus")["error"], *(output["error"] for output in daemon.status()["outputs"])]
        return all(found) and found

    return wait_for(errors)


@pytest.mark.parametrize("status", [302, 307])
def test_no_redirect_is_followed(start, write, status):
    with peers.web_server() as server, peers.web_server() as elsewhere:
        server.status, server.headers = status, {"Location": f"{elsewhere.url}/hunter22"}
        daemon = start_calling(start, server.url, header_files={"X-Api-Key": write("hunter33", "key")})
        errors = errors_of_all_three(daemon)
    assert not elsewhere.requests
    assert len(errors) == 3 and all(f"HTTP {status}, a redirect, which is never followed" in each for each in errors)
    assert "hunter" not in daemon.log_path.read_text() + json.dumps(daemon.status())


def test_every_server_can_be_called_through_a_proxy_with_further_headers(start, write):
    with peers.web_server() as proxy:
        target = "http://127.0.0.1:9"
        daemon = start_calling(
            start,
            target,
            proxy=f"http://user:hunter22@127.0.0.1:{proxy.port}",
            headers={"X-Scope-OrgID": "network"},
            header_files={"X-Api-Key": write("hunter33\n", "key")},
        )
        paths = {f"{target}{path}" for path in PATHS}
        wait_for(lambda: {each.path.split("?")[0] for each in list(proxy.requests)} == paths)
    for each in proxy.requests:
        assert (each.headers["X-Scope-OrgID"], each.headers["X-Api-Key"]) == ("network", "hunter33")
        assert each.headers["Proxy-Authorization"].startswith("Basic ")
    assert "hunter" not in daemon.log_path.read_text() + json.dumps(daemon.status())


@contextmanager
def tunnel_to(port):
    """A proxy that answers CONNECT, and keeps all that clients send it in `.received`."""

    class Handler(BaseRequestHandler):
        def handle(self):
            proxy.received.append(self.request.recv(65536))
            self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            with socket.create_connection(("127.0.0.1", port)) as server, suppress(OSError):
                while ready := select.select([self.request, server], [], [], 10)[0]:
                    if not (data := ready[0].recv(65536)):
                        return
                    if ready[0] is self.request:
                        proxy.received.append(data)
                    (server if ready[0] is self.request else self.request).sendall(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.received, proxy.daemon_threads = [], True
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


def test_a_proxy_sees_no_secret_of_an_https_server(start, write, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [need("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, *subject]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    with peers.web_server(tls) as server, tunnel_to(server.port) as proxy:
        start_calling(
            start,
            f"https://127.0.0.1:{server.port}",
            proxy=f"http://user:password@127.0.0.1:{proxy.server_address[1]}",
            ca_file=cert,
            token_file=write("hunter22", "token"),
            headers={"X-Scope-OrgID": "hunter33"},
            header_files={"X-Api-Key": write("hunter44", "key")},
        )
        wait_for(lambda: {each.path.split("?")[0] for each in list(server.requests)} == set(PATHS))
    for each in server.requests:
        sent = [each.headers[name] for name in ("Authorization", "X-Scope-OrgID", "X-Api-Key", "Proxy-Authorization")]
        assert sent == ["Bearer hunter22", "hunter33", "hunter44", None]
    received = b"".join(proxy.received)
    assert received.count(b"CONNECT ") == received.count(b"Proxy-Authorization: Basic ") >= 3
    assert b"hunter" not in received
