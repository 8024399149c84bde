import socket
import subprocess
from contextlib import ExitStack

import pytest
from harness import EXAMPLE, cli, need, wait_for

EVENT = {"link": "ams-fra", "state": "down"}
WRITES = ["/api/v1/events", "/api/v1/alertmanager", "/-/reload", "/api/v1/links/ams-fra/drain"]
READS = ["/metrics", "/api/v1/status", "/api/v1/analysis", "/api/v1/links/ams-fra", "/api/v1/stream"]


def exchange(daemon, data):
    with socket.create_connection(("127.0.0.1", daemon.port), timeout=30) as sock:
        sock.sendall(data)
        return sock.recv(4096)


def test_listening_beyond_loopback_needs_a_token_or_an_opt_out(write):
    refused = cli("run", "--topology", EXAMPLE, "--listen", "0.0.0.0:0")
    assert refused.returncode == 2 and "--allow-unauthenticated-writes" in refused.stderr
    for http in ("allow_unauthenticated_writes: true", f"token_file: {write('x', 'token')}"):
        assert (
            cli("check", "--config", write(f"{{topology: {EXAMPLE}, listen: ':0', http: {{{http}}}}}")).returncode == 0
        )


@pytest.mark.parametrize("protect_reads", [False, True])
def test_the_token(start, write, tmp_path, protect_reads):
    token = write("top-secret\n", "token")
    http = {"token_file": "credential:token", "protect_reads": protect_reads}
    daemon = start(http=http, env={"CREDENTIALS_DIRECTORY": str(tmp_path)})
    for given in ("", "Bearer", "Bearer top-secre", "Bearer top-secret2", "Basic top-secret", "Bearer é"):
        assert {daemon.request(path, EVENT, {"Authorization": given})[0] for path in WRITES} == {401}
    assert {daemon.request(path)[0] for path in READS[: 4 + protect_reads]} == {401 if protect_reads else 200}
    assert daemon.request("/-/healthy")[0] == 200
    assert daemon.cli("link", "down", "ams-fra").returncode == 1
    assert "bru-fra" in daemon.cli("link", "down", "ams-fra", "--token-file", token).stdout
    assert b" 400 " in exchange(daemon, b"GET / HTTP/1.1\r\nAuthorization: Bearer top-secret\x01\r\n\r\n")
    assert "secret" not in daemon.log_path.read_text()


def test_a_web_page_can_neither_write_nor_read(start):
    daemon = start(http={"allowed_hosts": ["noc.example.net"]})
    for origin in ("https://evil.example", "null", "http://127.0.0.1:3000"):
        headers = {"Origin": origin, "Content-Type": "text/plain"}
        assert {daemon.request(path, EVENT, headers)[0] for path in WRITES} == {403}
    for host in ("evil.example", "127.0.0.1.evil.example:11908", "localhost.evil.example"):
        assert {daemon.request(path, headers={"Host": host})[0] for path in READS} == {403}
    for host in ("localhost:1", "[::1]:11908", "192.0.2.7", "NOC.example.net"):
        assert daemon.request("/api/v1/status", headers={"Host": host})[1]["seq"] == 0
    assert b"access-control" not in exchange(daemon, b"GET /metrics HTTP/1.0\r\nOrigin: null\r\n\r\n").lower()


def test_tls_and_the_local_socket(start, write, tmp_path):
    cert, key, token = tmp_path / "cert.pem", tmp_path / "key.pem", write("top-secret", "token")
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    command = [need("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, *subject]
    subprocess.run(command, check=True, capture_output=True)
    daemon = start(http={"tls": {"cert_file": cert, "key_file": key}, "token_file": token}, socket="s")
    url = ["--url", f"https://localhost:{daemon.port}"]
    assert "bru-fra" in cli("link", "down", "ams-fra", *url, "--ca-file", cert, "--token-file", token).stdout
    assert "certificate verify failed" in cli("status", *url).stderr
    assert daemon.cli("status").returncode == 1
    assert cli("reload", "--url", "unix:s", cwd=tmp_path).returncode == 0
    assert (tmp_path / "s").stat().st_mode & 0o777 == 0o600
    daemon.stop(9)
    assert daemon.start().stop() == 0


def test_limits_are_refused_at_once(start):
    daemon = start(http={"max_connections": 5, "max_streams": 1})
    head = b"POST /api/v1/events HTTP/1.1\r\nHost: localhost\r\n"
    assert b" 413 " in exchange(daemon, head + b"Content-Length: 99999999999\r\n\r\n")
    chunked = head + b"Transfer-Encoding: chunked\r\n\r\n400001\r\n" + bytes(0x400001) + b"\r\n0\r\n\r\n"
    assert b" 413 " in exchange(daemon, chunked)
    with daemon.stream(), ExitStack() as idle:
        assert "raise http.max_streams" in daemon.request("/api/v1/stream")[1]["error"]
        for _ in range(8):
            idle.enter_context(socket.create_connection(("127.0.0.1", daemon.port)))
        assert "too many connections" in wait_for(lambda: daemon.request("/-/healthy")[1].get("error"))
    wait_for(lambda: daemon.request("/-/healthy")[0] == 200)


def test_head_gets_no_body(start):
    with socket.create_connection(("127.0.0.1", start().port), timeout=30) as sock:
        sock.sendall(b"HEAD /api/v1/analysis HTTP/1.0\r\n\r\n")
        assert sock.makefile("rb").read().endswith(b"\r\n\r\n")


def test_idle_and_trickling_connections_are_closed_but_a_stream_is_not(start):
    daemon = start(http={"idle_timeout": "300ms"})
    with daemon.stream() as stream:
        for data in (b"", b"GET /metrics HTTP/1.1\r\nHost: loc"):
            assert exchange(daemon, data) == b""
        daemon.event("ams-fra")
        assert next(stream)["seq"] == 1
