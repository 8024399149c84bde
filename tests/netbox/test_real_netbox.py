"""`make test-netbox` runs these against a real NetBox, and with RECORD=1 also records odd/ again."""

import os

import pytest
from expected_topologies import check_odd, check_small, imported
from harness import cli
from real_netbox import netbox
from replay import HERE, record

from resilienced.importers.netbox import client, devices, links, paths
from resilienced.importers.network import Options


@pytest.fixture(scope="module")
def real():
    with netbox() as running:
        yield running


def test_the_small_network_in_small_pages(real, tmp_path):
    url = real.filled_by(HERE / "fill_small.py", tmp_path, page_size=7)
    check_small(url, tmp_path / "token", tmp_path)
    _, done = imported(url, tmp_path / "token", "--weight", "length", "--update", tmp_path / "small.yaml", "--prune")
    assert done.stdout.endswith("is up to date.\n")
    (tmp_path / "token").write_text("nbt_wrong.token")
    refused = cli("import", url, "--format", "netbox", "--token-file", tmp_path / "token")
    assert refused.returncode == 2 and "HTTP 403; check the token" in refused.stderr


def test_the_odd_network_walked_and_traced(real, tmp_path, monkeypatch):
    url = real.filled_by(HERE / "fill_odd.py", tmp_path)
    check_odd(url, tmp_path / "token")

    def read():
        with client.connect(url, tmp_path / "token", None) as asking:
            return links.read(asking, devices.Filters(), Options(weight="length")).network.links, asking.n_requests

    walked, n_walking = read()
    monkeypatch.setattr(paths.CablePaths, "_walk", lambda *_: None)
    traced, n_tracing = read()
    assert walked == traced and n_walking == 8 < 20 < n_tracing
    if os.environ.get("RECORD"):
        record(url, (tmp_path / "token").read_text(), HERE / "odd")
