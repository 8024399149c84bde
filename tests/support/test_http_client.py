"""Secrets go to the configured server alone, whichever source or output makes the call."""

import json

import peers
import pytest
from harness import wait_for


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
