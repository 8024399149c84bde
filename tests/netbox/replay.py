"""Record a real NetBox's replies, and replay them from a local server, a few objects to a page."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from harness import request

HERE = Path(__file__).parent
TOKEN = "nbt_key.verysecret"
LISTS = ["dcim/devices", "dcim/sites", "circuits/circuits", "wireless/wireless-links", "dcim/cables"]
LISTS += [f"dcim/{kind}" for kind in ("interfaces", "front-ports", "rear-ports")]


def record(url, token, directory):
    """Write a NetBox's lists as `replaying` reads them, less what is empty or only an address."""

    def short(value):
        if isinstance(value, dict):
            wanted = (key for key in value if key not in ("url", "display_url", "created", "last_updated"))
            return {
                key: short(value[key]) for key in wanted if value[key] or str(key).startswith(("conn", "next", "ena"))
            }
        return list(map(short, value)) if isinstance(value, list) else value

    def get(path):
        return request(urlsplit(url).port, f"/api/{path}", headers={"Authorization": f"Bearer {token}"})[1]

    traces = {
        each["id"]: get(f"dcim/interfaces/{each['id']}/trace/")
        for each in get("dcim/interfaces/?name=duplex")["results"]
    }
    (directory / "traces.json").write_text(json.dumps(short(traces)))
    for path in LISTS:
        query = "?limit=1000" + "&cabled=true" * path.endswith(("interfaces", "ports"))
        lines = ",\n".join(json.dumps(short(each), separators=(",", ":")) for each in get(f"{path}/{query}")["results"])
        (directory / f"{path.partition('/')[2]}.json").write_text(f'{{"results":[\n{lines}\n]}}\n')


def as_version_3(server, minor):
    """Reshape the recorded replies as the serializers of NetBox 3.3 to 3.7 shape them."""

    def with_bare_cable(end):
        if end.get("cable"):
            end["cable"] = end["cable"]["id"]

    lists = server.lists
    for cable in lists["cables"]:
        for termination in cable.get("a_terminations", []) + cable.get("b_terminations", []):
            with_bare_cable(termination["object"])
    for interface in lists["interfaces"]:
        for end in interface.get("link_peers", []) + (interface["connected_endpoints"] or []):
            with_bare_cable(end)
    for near_ends, _, far_ends in (hop for trace in server.traces.values() for hop in trace):
        for end in near_ends + (far_ends or []):
            with_bare_cable(end)
    for port in lists.get("front-ports", []):
        [rear] = port.pop("rear_ports")
        port |= {"rear_port": {"id": rear["rear_port"]}, "rear_port_position": rear["rear_port_position"]}
    for device in lists["devices"]:
        device["device_role"] = device["role"] if minor >= 6 else device.pop("role")
    later = {"cables": ["profile", "bundle"], "circuits": ["distance", "distance_unit", "assignments"]}
    later |= {"wireless-links": ["distance", "distance_unit"]}
    later |= {"devices": ["latitude", "longitude", "oob_ip"] if minor < 6 else []}
    for kind, keys in later.items():
        lists[kind] = [{key: each[key] for key in each if key not in keys} for each in lists.get(kind, [])]
    server.headers = {"API-Version": f"3.{minor}"}


@contextmanager
def replaying(name, page_size=7, tls=None):
    """`.lists` may be changed. `.tamper(n, reply)` may give a status, a body and headers for the nth request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            status, body, headers = *self.reply(), server.headers
            status, body, headers = server.tamper(len(server.requests), body) or (status, body, headers)
            self.send_response(status)
            for key, value in headers.items():
                self.send_header(key, value)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        def reply(self):
            url = urlsplit(self.path)
            steps, query = url.path.strip("/").split("/"), parse_qsl(url.query)
            if not url.path.startswith(f"/{server.base_path}api/") or steps.count("api") > 1:
                return server.elsewhere, b"<html>Not here</html>"
            if self.headers["Authorization"] != server.authorization:
                return 403, {"detail": f"Invalid token {self.headers['Authorization']}"}
            if steps[-1] == "trace":
                return 200, server.traces[steps[-2]]
            if steps[-1] not in server.lists:
                return 404, b"<html>Not found</html>"
            objects, offset = server.lists[steps[-1]], int(dict(query).get("offset", 0))
            onward = urlencode([*(pair for pair in query if pair[0] != "offset"), ("offset", offset + page_size)])
            following = f"{server.next_at}{url.path}?{onward}" if offset + page_size < len(objects) else None
            return 200, {"count": len(objects), "next": following, "results": objects[offset : offset + page_size]}

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    files = {path.stem: json.loads(path.read_text()) for path in (HERE / name).glob("*.json")}
    server.traces = files.pop("traces", {})
    server.lists = {kind: reply["results"] for kind, reply in files.items()}
    server.url = server.next_at = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_address[1]}"
    server.requests, server.authorization, server.tamper = [], f"Bearer {TOKEN}", lambda *_: None
    server.base_path, server.elsewhere, server.headers = "", 404, {}
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
