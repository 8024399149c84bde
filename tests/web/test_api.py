import random
from concurrent.futures import ThreadPoolExecutor

import twin


def test_concurrent_bursts_are_each_answered_for_the_network_as_it_stood(start):
    rng = random.Random(5)
    links = twin.random_links(rng, 20, 40)
    daemon = start(twin.as_yaml(links))
    bursts = [
        [{"link": rng.choice(list(links)), "state": rng.choice(["down", "up"])} for _ in range(20)] for _ in range(20)
    ]
    with ThreadPoolExecutor(4) as pool:
        batches = [pool.submit(daemon.call, "/api/v1/events", burst) for burst in bursts[:10]]
        singles = [pool.submit(daemon.call, "/api/v1/events", event) for burst in bursts[10:] for event in burst]
    reports = [report for batch in batches for report in batch.result()] + [single.result() for single in singles]
    changes = sorted((report for report in reports if report["outcome"] != "unchanged"), key=lambda r: r["seq"])
    assert [report["seq"] for report in changes] == list(range(1, len(changes) + 1))
    live = links
    for report in changes:
        link = report["link"]
        before, live = live, live | {link: links[link]} if report["state"] == "up" else twin.without(live, [link])
        assert twin.report(before, live, link).items() <= report.items()
    assert twin.comparable(daemon.call("/api/v1/analysis")["tree"]) == twin.table(live)


def test_bad_requests_get_an_error_and_change_nothing(start):
    daemon = start()
    good = {"link": "ams-fra", "state": "down"}
    for body, status, words in [
        ({"link": "ams-frx", "state": "down"}, 404, 'did you mean "ams-fra"'),
        ({"node": "ams", "port": "Gi9/9", "state": "down"}, 404, "no link on port"),
        ([good, {"link": "x", "state": "down"}], 404, "body[1]"),
        ([good, {"link": "dub-lon"}], 400, "body[1].state"),
        (good | {"state": "broken"}, 400, "'down' or 'up'"),
        (good | {"link": 7}, 400, "body.link"),
        (good | {"lnk": "x"}, 400, "unknown key"),
        (good | {"node": "ams", "port": "x"}, 400, "either"),
        ([good] * 10_001, 400, "10000"),
        (b"", 400, "JSON"),
        (b"\xff{", 400, "JSON"),
        (b"[" * 100_000, 400, "JSON"),
        (b"7", 400, "object"),
        (b'{"link": "\\ud800", "state": "down"}', 400, "JSON"),
    ]:
        answer = daemon.request("/api/v1/events", body)
        assert answer[0] == status and words in answer[1]["error"], answer
    for path, status in [
        ("/nothing", 404),
        ("/-/reload", 405),
        ("/api/v1/links/%ff", 404),
        ("/api/v1/history?limit=x", 400),
    ]:
        answer = daemon.request(path)
        assert answer[0] == status and answer[1]["error"]
    assert daemon.status()["seq"] == 0


def test_awkward_ids_and_ports(start):
    names = ["a/b", "{x}", "50%2F", "a b?#", "é\x1b[2J", "x/drain", ".."]
    daemon = start(twin.as_yaml(dict.fromkeys(names, ("a", "b", 1)), a_port={"a/b": "Gi0/1"}))
    assert [daemon.link(name)["link"] for name in names] == names
    assert daemon.call("/api/v1/events", {"node": "a", "port": "GigabitEthernet0/1", "state": "down"})["link"] == "a/b"
    assert "é\\x1b[2J is down" in daemon.cli("link", "down", names[4]).stdout
