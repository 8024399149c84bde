"""A route that has no dry run never does the real thing when asked for one."""

import pytest

from resilienced.web.bodies import asks_for_dry_run


@pytest.mark.parametrize(
    "key", ["dry_run", "dryrun", "dry-run", "dryRun", "DRY_RUN", "dry run", "--dry-run", "dry", "dry_rnu", "is_dry_run"]
)
def test_each_spelling_counts_wherever_it_stands(key):
    assert asks_for_dry_run([(key, "true")], b"") and asks_for_dry_run([(key, "")], b"")
    for body in ('{"%s": true}', '{"options": {"%s": 1}}', "%s=yes", "{%s: true}"):
        assert asks_for_dry_run([], (body % key).encode()) and asks_for_dry_run([], (body % key).encode("utf-16"))


def test_the_routes_refuse_it_and_take_whatever_else_callers_send(start):
    def is_drained():
        return daemon.status()["links"]["maintenance"] > 0

    daemon = start()
    for target in ("links/ams-fra", "nodes/ham"):
        path = f"/api/v1/{target}/undrain"
        daemon.call(f"/api/v1/{target}/drain", {"force": True})
        for query, body in (("", {"dryrun": True}), ("?dry-run=true", b"")):
            status, answer = daemon.request(path + query, body)
            assert status == 400 and "nothing was undrained" in answer["error"] and is_drained()
        for query, body in (
            ("", b""),
            ("?ticket=7", b"not JSON"),
            ("", {"reason": "the dry run went well", "force": True}),
            ("?dryrun=false", [1]),
        ):
            daemon.call(f"/api/v1/{target}/drain", {"force": True})
            assert daemon.request(path + query, body)[0] == 200 and not is_drained()
    assert daemon.request("/-/reload?dryRun=1", b"")[0] == 400
