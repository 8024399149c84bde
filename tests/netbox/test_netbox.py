"""Import and update work against NetBox's replayed API, and its CSV exports are traced."""

import ssl
import subprocess

import pytest
import yaml
from expected_topologies import by_port, check_odd, check_small, imported
from harness import cli, free_port, need
from peers import web_server
from replay import HERE, TOKEN, as_version_3, replaying

CASES = HERE.parent / "importers/update_cases"


@pytest.fixture
def token(write):
    return write(TOKEN + "\r\n", "token")


@pytest.fixture
def small():
    with replaying("small") as server:
        yield server


def refusal(url, *flags):
    done = cli("import", url, "--format", "netbox", *flags)
    assert (done.returncode, done.stdout) == (2, "") and "verysecret" not in done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def named(server, kind, name):
    return next(each for each in server.lists[kind] if name in (each.get("name"), each.get("cid")))


def test_the_small_network(small, token, tmp_path):
    check_small(small.url, token, tmp_path)
    assert any("offset=14" in path for path in small.requests)


def test_the_odd_network_takes_no_request_for_any_one_interface(token):
    with replaying("odd", page_size=1000) as server:
        check_odd(server.url, token)
        server.requests.clear()
        imported(server.url, token, "--weight", "1")
    assert len(server.requests) == 8 and len(server.lists["interfaces"]) > 40


def test_front_ports_as_older_versions_give_them(token):
    with replaying("odd", page_size=1000) as server:
        for port in server.lists["front-ports"]:
            [rear] = port.pop("rear_ports")
            port |= {"rear_port": {"id": rear["rear_port"]}, "rear_port_position": rear["rear_port_position"]}
        check_odd(server.url, token)


@pytest.mark.parametrize("minor", [3, 7])
@pytest.mark.parametrize(("name", "role"), [("small", "router"), ("odd", "spine")])
def test_version_3_gives_the_same_links(token, name, role, minor):
    def links(*flags):
        document, _ = imported(server.url, token, "--weight", "1", *flags)
        # Cable bundles and circuit groups came later.
        later = ("duct", "River crossing")
        return [
            link | {"groups": [group for group in link.get("groups", []) if group not in later]}
            for link in document["links"]
        ]

    with replaying(name) as server:
        expected = links(), links("--role", role)
        as_version_3(server, minor)
        assert (links(), links("--role", role)) == expected and all(expected)


@pytest.mark.parametrize(
    ("base_path", "page", "elsewhere"),
    [
        ("ipam/", "", 404),
        ("ipam/", "api/", 404),
        ("ipam/", "ipam/prefixes/?page=2", 302),
        ("tools/dcim/netbox/", "dcim/devices/4/", 200),
        ("", "ipam/", 302),
    ],
)
def test_any_base_path_is_found(small, token, write, base_path, page, elsewhere):
    small.base_path, small.elsewhere = base_path, elsewhere
    url = f"{small.url}/{base_path}{page}"
    document, done = imported(url, token)
    assert len(document["links"]) == 8 and done.stderr.startswith(f"{small.url}/{base_path}".rstrip("/") + ": read")
    assert all(path.startswith(f"/{base_path}") for path in small.requests)
    assert "check the token" in refusal(url, "--token-file", write("verysecret2", "wrong"))


def test_a_walk_that_ends_elsewhere_falls_back_to_a_trace(token):
    with replaying("odd", page_size=1000) as server:
        one, other = [port for port in server.lists["front-ports"] if port["device"]["name"] == "mpo-a"][:2]
        one["rear_ports"], other["rear_ports"] = other["rear_ports"], one["rear_ports"]
        server.traces = dict.fromkeys(map(str, range(100)), ())
        assert "lost its cable" in refusal(server.url, "--token-file", token)
    assert server.requests[-1].endswith("/trace/")


def test_a_failure_at_any_request_writes_nothing(small, token, write):
    path = write("links: [{a: n1, b: n2, weight: 1}]\n")
    imported(small.url, token)
    n_requests = len(small.requests)
    for failing in range(1, n_requests + 1):
        small.requests.clear()
        small.tamper = lambda number, _, failing=failing: number == failing and (500, TOKEN.encode(), {})
        flags = ("--update", path) if failing % 2 else ()
        assert "HTTP 500" in refusal(small.url, "--token-file", token, *flags)
    assert n_requests > 10 and path.read_text() == "links: [{a: n1, b: n2, weight: 1}]\n"


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda _, page: (200, b"<html>Log in</html>", {}), "not JSON; check that this is NetBox"),
        (lambda _, page: (200, b'{"count": 1, "resu', {"Content-Length": "900"}), "run this again"),
        (lambda _, page: (200, {"ok": TOKEN}, {}), "not as NetBox gives it"),
        (lambda n, page: n == 2 and (200, page | {"count": 11}, {}), "pages do not add up"),
        (lambda n, page: n == 2 and (200, page | {"results": page["results"][1:]}, {}), "pages do not add up"),
        (lambda n, page: (200, page | {"next": "/?offset=0"}, {}), "pages do not add up"),
        (lambda _, page: (200, page | {"count": 10**7}, {}), "more than 5,000,000 objects"),
        (lambda _, page: (200, page, {"API-Version": "3.2"}), "NetBox 3.2; upgrade"),
    ],
)
def test_replies_that_cannot_be_used(small, token, tamper, words):
    small.tamper = tamper
    assert words in refusal(small.url, "--token-file", token)


def test_the_token_goes_to_no_other_host(small, token):
    with web_server() as other:
        small.next_at = other.url
        assert len(imported(small.url, token)[0]["links"]) == 8
        small.tamper = lambda *_: (302, b"", {"Location": f"{other.url}/x?{TOKEN}"})
        assert f"pointing to {other.url}, where no token is sent" in refusal(small.url, "--token-file", token)
        assert not other.requests


def test_tokens_and_addresses(small, token, write):
    assert "give a token with --token-file" in refusal(small.url)
    assert "check the token" in refusal(small.url, "--token-file", write("verysecret2", "wrong"))
    assert "give --token-file" in refusal(small.url.replace("//", "//me:verysecret@"))
    assert "Cannot connect" in refusal(f"http://127.0.0.1:{free_port()}", "--token-file", token)
    assert 'no device has the site "suoth"; did you mean "south"?' in refusal(
        small.url, "--token-file", token, "--site", "suoth"
    )
    assert "needs NetBox's URL" in refusal(HERE / "small/cables-all-data.csv")
    small.authorization = "Token 0123abc"
    for text, ending in (("0123abc", "/api/"), ("Token 0123abc", "/dcim/cables/?page=2")):
        assert len(imported(small.url + ending, write(text, "old"))[0]["links"]) == 8


def test_an_address_without_a_token_needs_the_format(small):
    small.authorization = None
    assert "only NetBox is read from a URL, with --format netbox" in cli("import", small.url).stderr
    assert len(yaml.safe_load(cli("import", small.url, "--format", "netbox").stdout)["links"]) == 8


def test_a_filter_that_no_device_has_can_be_left_out(small, token):
    for device in small.lists["devices"]:
        device.pop("tags", None)
    assert 'no device has the tag "core"; leave out --tag' in refusal(small.url, "--token-file", token, "--tag", "core")
    assert len(imported(small.url, token)[0]["links"]) == 8


@pytest.mark.parametrize("host", ["IP:127.0.0.1", "DNS:netbox.example.net"])
def test_ca_file_is_advised_only_where_it_helps(token, tmp_path, host):
    key, cert = tmp_path / "key.pem", tmp_path / "cert.pem"
    names = ["-subj", "/CN=netbox", "-addext", f"subjectAltName={host}"]
    command = [need("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, *names]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    with replaying("small", tls=tls) as server:
        assert "name its authority with --ca-file" in refusal(server.url, "--token-file", token)
        if host.startswith("IP"):
            assert len(imported(server.url, token, "--ca-file", cert)[0]["links"]) == 8
        else:
            said = refusal(server.url, "--token-file", token, "--ca-file", cert)
            assert "use the host name that the certificate has" in said and "--ca-file" not in said


def test_site_is_advised_only_for_the_list_that_it_shortens(small, token):
    def too_many(kind):
        def tamper(_, page):
            is_whole = f"/{kind}/" in small.requests[-1] and "site=" not in small.requests[-1]
            return is_whole and (200, page | {"count": 10**7}, {})

        small.tamper = tamper
        return refusal(small.url, "--token-file", token)

    assert "--site" not in too_many("cables") and "with --site" in too_many("interfaces")
    assert set(imported(small.url, token, "--site", "south")[0]["nodes"]) == {"s1", "s2", "s3"}


def test_wireless_links_that_the_token_may_not_view_are_not_pruned(token, write):
    with replaying("odd", page_size=1000) as server:
        path = write(before := imported(server.url, token, "--weight", "1")[1].stdout)
        [radio] = server.lists.pop("wireless-links")
        ends = {"connected_endpoints": None, "connected_endpoints_type": None, "connected_endpoints_reachable": None}
        server.lists["interfaces"] += [radio[f"interface_{side}"] | ends | {"wireless_link": 1} for side in "ab"]
        done = cli("import", server.url, "--token-file", token, "--weight", "1", "--update", path, "--prune")
    assert "kept, which NetBox cannot speak for (far:radio--hub:radio)" in done.stderr and path.read_text() == before


@pytest.mark.parametrize(("kind", "name", "words"), [("circuits", "W-099", "circuit 3"), ("devices", "s3", "device 6")])
def test_what_the_token_may_not_see_is_not_assumed(small, token, kind, name, words):
    small.lists[kind].remove(named(small, kind, name))
    assert words in refusal(small.url, "--token-file", token)


def test_the_export_is_traced_and_says_what_it_cannot_tell():
    done = cli("import", HERE / "small/cables-all-data.csv", "--weight", "length", "--default-weight", "9")
    links = by_port(yaml.safe_load(done.stdout))
    assert {
        end: (link["b"], link["weight"], link.get("groups")) for end, link in links.items() if end > "n1:Ethernet2"
    } == {
        "n1:Ethernet3": ("n3", 124, ["trunk-1"]),
        "n2:Ethernet3": ("n3", 124, ["trunk-1"]),
        "n1:Ethernet4": ("s1", 9, None),
        "n2:Ethernet4": ("s2", 9, None),
        "n3:Ethernet4": ("s3", 9, None),
        "s1:Ethernet2": ("s2", 5, None),
        "s2:Ethernet3": ("s3", 4.8768, None),
    }
    for text in (done.stderr, done.stdout):
        assert "WARNING: a list of cables does not say whether a circuit is in service" in text
        assert "for consoles or power" in text and "--format netbox" in text
    assert 'export "All Data"' in cli("import", HERE / "small/cables-current-view.csv").stderr


class TestUpdate:
    @pytest.fixture
    def path(self, small, token, write):
        return write("# Ours.\n" + imported(small.url, token, "--weight", "length")[1].stdout)

    @pytest.fixture
    def update(self, small, token, path):
        def update(*flags):
            done = cli("import", small.url, "--token-file", token, "--weight", "length", "--update", path, *flags)
            assert done.returncode == 0, done.stderr
            return done.stdout + done.stderr

        return update

    def links(self, path):
        return by_port(yaml.safe_load(path.read_text()))

    def test_nothing_new(self, update, path):
        before = path.read_text()
        assert "is up to date" in update("--prune") and path.read_text() == before

    def test_new_links_lengths_groups_and_addresses(self, small, update, path):
        named(small, "circuits", "W-099")["status"]["value"] = "active"
        named(small, "circuits", "W-101")["distance"] = 500
        named(small, "devices", "n1")["primary_ip4"] = {"address": "192.0.2.1/24"}
        path.write_text(before := path.read_text().replace("groups: [trunk-1]}", "groups: [mine]}  # Kept.", 1))
        assert "dry run" in update("--dry-run") and path.read_text() == before
        assert "s2:Ethernet3--s3:Ethernet1" in update()
        links = self.links(path)
        assert links["n3:Ethernet4"]["groups"] == ["Carrier One"] and links["n2:Ethernet4"]["weight"] == 500_000
        assert links["n1:Ethernet3"]["groups"] == ["mine", "trunk-1"]
        assert all(each in path.read_text() for each in ("# Ours.", "# Kept.", '"192.0.2.1"'))
        assert "is up to date" in update()

    def test_only_pruning_removes_and_only_what_netbox_covers(self, small, update, path):
        named(small, "devices", "s3")["status"]["value"] = "decommissioning"
        named(small, "circuits", "W-101")["status"]["value"] = "offline"
        path.write_text(path.read_text().replace("links:\n", "  isp: {}\nlinks:\n  - {a: s1, b: isp, weight: 1}\n"))
        assert "2 links that NetBox lacks kept; --prune" in update() and len(self.links(path)) == 9
        update("--prune", "--site", "south")
        assert "n2:Ethernet4" in self.links(path) and "s3" not in path.read_text()
        assert "1 link kept, which NetBox cannot speak for (isp--s1)" in update("--prune")
        assert len(self.links(path)) == 7

    def test_a_port_that_was_cabled_anew(self, update, path):
        right = path.read_text()
        path.write_text(
            right.replace("a: s2, b: s3", "a: s2, b: n3").replace(
                "4.8768, a_port: Ethernet3, b_port: Ethernet1", "7, a_port: Ethernet3, b_port: Ethernet9"
            )
        )
        said = update()
        assert "not added, since n3:Ethernet9--s2:Ethernet3 has its port; --prune" in said and "lacks" in said
        update("--prune")
        assert path.read_text() == right

    def test_a_link_on_other_ports_is_not_doubled_and_keeps_what_was_written(self, update, path):
        path.write_text("links:\n  - {id: core, a: s1, b: s2, weight: 5, a_port: Ethernet7, groups: [duct]}\n")
        assert "may have that as core; --prune" in update() and len(self.links(path)) == 8
        update("--prune")
        link = self.links(path)["s1:Ethernet2"]
        assert (link["id"], link["groups"], link["b_port"], len(self.links(path))) == ("core", ["duct"], "Ethernet2", 8)

    def test_a_bundle_written_as_one_link_gets_its_groups(self, small, update, path):
        for each in small.lists["interfaces"]:
            if (each["device"]["name"], each["name"]) in (("n1", "Ethernet4"), ("s1", "Ethernet1")):
                each["lag"] = {"id": 99, "name": "Port-Channel7"}
        path.write_text("links:\n  - {a: n1, b: s1, weight: 5, a_port: Po7, b_port: Po7}\n")
        update()
        assert self.links(path)["n1:Po7"]["groups"] == ["Carrier One"] and len(self.links(path)) == 8

    def test_a_device_with_a_shared_name_replaces_no_node(self, small, token, update, path):
        other = named(small, "devices", "n1") | {"id": 99, "name": "s3", "status": "planned"}
        small.lists["devices"].append(other)
        assert "is up to date" in update("--prune")
        other["status"] = "active"
        assert "an alias with its site, like s3-south" in refusal(small.url, "--token-file", token, "--update", path)

    def test_a_link_that_left_a_group(self, small, update, path):
        named(small, "circuits", "W-101")["provider"] |= {"id": 2, "name": "Carrier Two"}
        assert "no longer has it in; --prune" in update()
        update("--prune")
        assert self.links(path)["n2:Ethernet4"]["groups"] == []

    def test_a_file_written_by_hand_gets_no_link_twice(self, update, path):
        path.write_text(
            "links:\n"
            "  - {a: N1.example.net, b: n2, weight: 1, a_port: Po1, b_port: Po1}\n"
            "  - {a: s2, b: s1, weight: 1}\n"
            "  - {a: s3, b: s2, weight: 1, a_port: Et1}\n"
        )
        assert "weights are not NetBox's, so all are left" in update("--prune")
        links = yaml.safe_load(path.read_text())["links"]
        assert len(links) == 7 and links[1]["a_port"] == "Ethernet2" and links[1]["id"] == "s1--s2"
        assert links[2]["b_port"] == "Ethernet3" and links[2]["weight"] == 1
        assert "is up to date" in update()

    def test_parallel_links_without_ports_are_not_guessed_at(self, update, path):
        path.write_text("links:\n  - {a: n1, b: n2, weight: 1}\n")
        assert "the file may have that as n1--n2; give them their ports" in update() and len(self.links(path)) == 7

    @pytest.mark.parametrize("name", ["update-group-comments.yaml", "update-unindented-list.yaml"])
    def test_a_group_is_appended_to_a_list_as_it_is_written(self, update, path, name):
        path.write_text(before := (CASES / name).read_text())
        update()
        indent = before.splitlines()[-1].partition("-")[0]
        assert path.read_text().startswith(f"{before}{indent}- trunk-1\n") and len(self.links(path)) == 8

    def test_a_list_that_is_an_alias_is_refused_until_it_is_written_out(self, small, token, update, path):
        path.write_text(before := (CASES / "update-alias.yaml").read_text())
        said = refusal(small.url, "--token-file", token, "--update", path)
        assert f"{path}:3: this must change, but it is an alias" in said and path.read_text() == before
        path.write_text(before.replace("*g", "[duct-1]"))
        update()
        assert self.links(path)["n1:Ethernet3"]["groups"] == ["duct-1", "trunk-1"]

    def test_another_network_is_refused(self, small, token, write):
        path = write("links: [{a: x, b: z, weight: 1}]")
        assert "none of its nodes" in refusal(small.url, "--token-file", token, "--update", path)
