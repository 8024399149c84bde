"""Which alerts fire and which of them page, on a clock of our own."""

import random

import pytest
import twin
from bench import Bench
from harness import EXAMPLE

from resilienced.monitor.link_states import Damping
from resilienced.outputs.alert_selector import AlertSelector
from resilienced.outputs.alertmanager.alerts import alerts_for, all_clears
from resilienced.outputs.incident_tracker import BOOT_S, GRACE_S, advance

FRA = ["ams-fra", "bru-fra", "fra-par", "fra-prg", "fra-zrh"]
RING = {f"r{n}": (f"n{n}", f"n{(n + 1) % 20}", 1) for n in range(20)}
SITE = {"s12": ("s1", "s2", 1), "s23": ("s2", "s3", 1), "s31": ("s3", "s1", 1)}
UPLINKS = {f"u{n}{side}": (f"s{n}", f"n{n + 10 * side}", 2) for n in (1, 2, 3) for side in (0, 1)}


def europe(*down):
    return fail(Bench(EXAMPLE.read_text()), *down)


def fail(bench, *links, state="down"):
    for link in links:
        bench.see(link, state)
    return bench


class Alerts:
    """The tracker's and the selector's steps, on the bench's clock."""

    def __init__(self, most=50):
        self.selector, self.lifetimes = AlertSelector(most, most), {}

    def track(self, bench):
        tracked = advance(self.lifetimes, bench.monitor.snapshot(), bench.now_s)
        self.lifetimes = {**tracked.open, **tracked.lingering}
        return tracked

    def choose(self, bench):
        return self.selector.select(self.track(bench))


def test_an_incident_that_ended_between_two_scrapes_gets_no_lingering_series():
    bench, alerts = europe(*FRA), Alerts()
    alerts.track(bench)
    bench.see(FRA[0], "up")
    assert [name for _, name in alerts.track(bench).lingering] == ["fra"] and alerted(alerts, bench) == []


def test_links_stay_explained_while_their_node_comes_back_and_no_longer():
    def chosen():
        result = alerts.choose(bench)
        explained = {name for _, name in result.inhibited.subjects} & bench.out("down")
        return explained, [each.name for each in result.lifetimes if each not in result.open]

    bench, alerts = europe(*FRA, "bcn-mad"), Alerts()
    assert chosen() == (set(FRA), [])
    for n_up in (1, 2):
        bench.see(FRA[n_up - 1], "up")
        assert chosen() == (set(FRA[n_up:]), ["fra"])
        bench.wait(GRACE_S - 2)
        assert chosen() == (set(FRA[n_up:]), ["fra"])
    bench.wait(2)
    assert chosen() == chosen() == (set(), [])


def test_a_partition_is_explained_only_if_all_of_it_is():
    def is_explained(*down):
        return Alerts().choose(europe(*down)).inhibited.partitioned

    assert is_explained(*FRA) and is_explained(*FRA, "bcn-mad")
    assert not is_explained(*FRA, "dub-lon") and not is_explained("ams-fra", "bru-fra", "dub-lon")
    assert not is_explained("ams-fra", "bru-fra")


def alerted(alerts, bench):
    chosen = alerts.choose(bench)
    return sorted(cause.name for cause in chosen.lifetimes)


@pytest.mark.parametrize(("age_s", "expected"), [(5, ["fra"]), (GRACE_S, ["fra", "rhine-duct"])])
def test_an_alert_that_has_paged_does_not_end_when_a_larger_incident_takes_it_in(age_s, expected):
    bench, alerts = europe(*FRA[:2]), Alerts()
    assert alerted(alerts, bench) == ["rhine-duct"]
    bench.wait(age_s)
    for link in FRA[2:]:
        bench.see(link, "down")
    assert alerted(alerts, bench) == expected
    bench.reload(EXAMPLE.read_text())
    bench.wait(1000)
    assert alerted(alerts, bench) == expected


def test_the_last_links_of_a_node_that_comes_back_are_not_taken_for_a_cut_duct_at_once():
    bench, alerts = europe(*FRA), Alerts()
    assert alerted(alerts, bench) == ["fra"]
    for link in FRA[2:]:
        bench.see(link, "up")
        assert alerted(alerts, bench) == ["fra"]
    bench.wait(GRACE_S)
    assert alerted(alerts, bench) == ["rhine-duct"]


def test_the_links_of_a_dead_node_leave_room_for_the_alert_of_another():
    bench, alerts = europe(*FRA), Alerts(3)
    alerts.choose(bench)
    bench.see("ams-lon-2", "down")
    chosen = alerts.choose(bench)
    assert len(chosen.down) == 3 and bench.link("ams-lon-2") in chosen.down
    assert ("link", "ams-lon-2") not in chosen.inhibited.subjects


def test_the_alert_of_a_dead_node_that_is_renamed_takes_the_new_name():
    bench, alerts = europe(*FRA), Alerts()
    assert alerted(alerts, bench) == ["fra"]
    bench.wait(GRACE_S)
    bench.reload(EXAMPLE.read_text().replace("fra:", "ffm:").replace(" fra,", " ffm,"))
    assert alerted(alerts, bench) == ["ffm"]


def paging(alerts, bench):
    """The alerts that nothing inhibits."""
    firing = [dict(alert.labels) for alert in alerts_for(alerts.choose(bench))]
    about = [
        (labels["alertname"].removeprefix("Resilienced"), *(labels.get(key, "") for key in ("node", "group", "link")))
        for labels in firing
    ]
    return sorted(
        " ".join(filter(None, [name, *rest, labels.get("partition")]))
        for (name, *rest), labels in zip(about, firing, strict=True)
        if name == "NodesCutOff" or ("Explained", *rest) not in about
    )


@pytest.mark.parametrize("seed", range(30))
def test_a_site_is_one_alert_from_its_loss_until_its_last_link_is_back(seed):
    rng, bench, alerts = random.Random(seed), Bench(RING | SITE | UPLINKS), Alerts()
    down = [*UPLINKS, *rng.sample(list(SITE), rng.randint(0, 3))]
    for link in rng.sample(down, len(down)):
        alerts.choose(fail(bench, link))
    for link in rng.sample(down, len(down)):
        assert paging(alerts, bench) == ["NodesCutOff s1, s2, s3"]
        bench.wait(GRACE_S - 2)
        fail(bench, link, state="up")
    assert paging(alerts, bench) == []


def test_routers_may_take_minutes_to_boot_but_one_that_stays_dead_pages_by_itself():
    bench, alerts = fail(Bench(RING | SITE | UPLINKS), *UPLINKS), Alerts()
    alerts.choose(bench)
    for back, now_seen_down in ((["u10", "u11"], ["s12", "s31"]), (["u20", "u21", "s12"], ["s23"])):
        alerts.choose(fail(fail(bench, *now_seen_down), *back, state="up"))
        bench.wait(BOOT_S - 10)
        assert paging(alerts, bench) == ["NodesCutOff s1, s2, s3"]
    before = alerts.choose(bench)
    bench.wait(10)
    [ended] = all_clears(before, alerts.choose(bench))
    assert ended.summary.startswith("s1, s2, s3 were cut off together, and are now covered by other alerts; not up yet")
    assert paging(alerts, bench) == ["NodeDown s3"]


def test_a_partition_that_grows_pages_again_only_if_it_has_paged():
    bench, alerts = fail(Bench(RING), "r0", "r2"), Alerts()
    assert paging(alerts, bench) == ["NodesCutOff n1, n2"]
    bench.wait(GRACE_S - 10)
    assert paging(alerts, fail(bench, "r3")) == ["NodesCutOff n1, n2, n3"]
    bench.wait(10)  # The cascade is now old enough to have paged.
    assert paging(alerts, fail(bench, "r4")) == ["NodesCutOff n1, n2, n3", "NodesCutOff n1, n2, n3 and 1 more"]


def test_two_sites_are_two_partitions():
    bench = europe("cph-osl", "cph-sto", "bcn-mrs", "mad-par")
    assert paging(Alerts(), bench) == ["NodesCutOff bcn, lis, mad", "NodesCutOff osl, sto"]


def test_a_new_bridge_is_inhibited_only_if_it_came_with_the_incident():
    assert paging(Alerts(), europe(*FRA)) == ["NodeDown fra"]
    others = ["LinkDown osl-sto", "LinkUnprotected cph-osl", "LinkUnprotected cph-sto", "NodeDown fra"]
    assert paging(Alerts(), europe("osl-sto", *FRA)) == paging(Alerts(), europe(*FRA, "osl-sto")) == others
    # Some links are bridges only with both gone. The node's page counts them only if it came second.
    joint = set(paging(Alerts(), europe(*FRA, "ams-ham"))) - set(paging(Alerts(), europe("ams-ham", *FRA)))
    assert joint and all(page.startswith("LinkUnprotected") for page in joint)


@pytest.mark.parametrize("seed", range(40))
def test_something_pages_whenever_a_link_is_down_and_nothing_once_all_are_up(seed):
    rng = random.Random(seed)
    links = twin.random_links(rng, 10, 14)
    bench, alerts, down = Bench(links, Damping(downs=0), groups=twin.random_groups(rng, links)), Alerts(), set()
    for _ in range(60):
        down ^= {link := rng.choice(list(links))}
        bench.see(link, "down" if link in down else "up")
        bench.wait(rng.choice([0, 0, 20, 1000]))
        assert bool(paging(alerts, bench)) == bool(down)
    assert paging(alerts, fail(bench, *down, state="up")) == []
