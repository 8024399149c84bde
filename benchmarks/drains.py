"""How long a health check waits while a large group is drained, undrained, and left to expire."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.common import bare_topology_file, seconds, show
from benchmarks.server import Client, daemon, webhook_receiver


def grouped_topology_file(directory: Path, n_grouped: int) -> Path:
    """A routed network in which every fourth link is leased from one carrier."""
    lines = bare_topology_file(directory, 4 * n_grouped, with_ports=True).read_text().splitlines()
    lines[1::4] = [line.replace("}", ", groups: [carrier]}") for line in lines[1::4]]
    path = directory / f"grouped-{n_grouped}.yaml"
    path.write_text("\n".join(["routing: shortest-path", *lines]))
    return path


def measure(name: str, client: Client, action: str, body: dict[str, object], n_reports: int) -> None:
    """Check the daemon's health without a pause, from the request until its last report."""

    def last_seq() -> int:
        reports = json.loads(other.call("/api/v1/history?limit=1"))["reports"]
        return int(reports[-1]["seq"]) if reports else 0

    def request_and_wait() -> None:
        end_seq = last_seq() + n_reports
        other.call(f"/api/v1/groups/carrier/{action}", json.dumps(body).encode())
        while last_seq() < end_seq:
            time.sleep(0.1)

    other, waits_s = Client(client.port), []
    with ThreadPoolExecutor() as pool:
        work = pool.submit(seconds, request_and_wait)
        while not work.done():
            waits_s.append(seconds(client.call, "/-/healthy"))
    show(f"{name}: slowest health check, ms", max(waits_s) * 1000, f"all reported in {work.result():.1f} s", 100)


def run(directory: Path) -> None:
    for n_links in (5120, 50_000):
        with webhook_receiver() as (url, n_posts):
            outputs = {"webhook": {"url": url, "maintenance": True}} if n_links == 5120 else {}
            state_dir = str(directory / f"drains-{n_links}")
            with daemon(grouped_topology_file(directory, n_links), state_dir=state_dir, outputs=outputs) as client:
                client.call("/api/v1/events", b'{"link": "l1", "state": "down"}')
                measure(f"drain of {n_links:,}", client, "drain", {"force": True}, n_links)
                measure(f"undrain of {n_links:,}", client, "undrain", {}, n_links)
                measure(f"second drain of {n_links:,}", client, "drain", {"force": True}, n_links)
                measure(f"expiry of {n_links:,}", client, "drain", {"force": True, "for": "1s"}, n_links)
                if outputs:
                    deadline_s = time.monotonic() + 120
                    while n_posts() <= 4 * n_links and time.monotonic() < deadline_s:
                        time.sleep(0.1)
                    show(
                        f"posts that the webhook lacks, of {4 * n_links + 1:,}", 4 * n_links + 1 - n_posts(), at_most=0
                    )
