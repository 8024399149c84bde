from pathlib import Path

import pytest
from harness import EXAMPLE, ROOT, cli

from resilienced import InputError, load_topology
from resilienced.daemon.config import Config, load_config
from resilienced.topology.reader import CONFIGURATION_KEYS


def test_the_examples_comments_are_valid_settings(write, tmp_path):
    text = (ROOT / "config/resilienced.yaml").read_text()
    for start in ("state_dir", "sources", "outputs", "  "):
        text = text.replace(f"\n# {start}", f"\n{start}")
    config = load_config(write(text.replace("\n", "\r\n").encode("utf-16")))
    assert config.sources.snmp_traps.community_file == tmp_path / "community.txt"
    assert (config.sources.syslog.listen.port, config.outputs.alertmanager.urls) == (5514, ["http://127.0.0.1:9093"])


def test_naming_a_source_turns_it_on(write):
    sources = load_config(write("sources:\n  syslog:\n")).sources
    assert str(sources.syslog.listen) == "127.0.0.1:5514" and sources.netlink is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the configuration must be a map"),
        ("links: []", "this is a topology"),
        ("topology: t\nlistn: x", ':2: unknown key "listn"; did you mean "listen"?'),
        ("sources:\n  syslog:\n    alow: []", ':3: unknown key "sources.syslog.alow"; did you mean "allow"?'),
        ("listen: 11908", ':1: listen: "11908" is not HOST:PORT'),
        ("sources:\n  netlink: {}", ":2: sources.netlink.node is missing"),
        ("sources: [syslog]", ":1: sources: this must be a map"),
        ("sources:\n  syslog: {allow: [10.0.0.1/8]}", ":2: sources.syslog.allow.0: this is not a network"),
        ("sources:\n  syslog:\n    patterns:\n    - (", ":4: sources.syslog.patterns.0.regex"),
        ("sources:\n  syslog:\n    patterns: [down]", "the port or state is missing"),
        ("sources:\n  snmp_traps:", "give community_file, users or both"),
        ("sources:\n  snmp_traps:\n    users:\n    - {name: x, auth_fil: y}", 'did you mean "auth_file"'),
        ("outputs:\n  webhook: {url: hook}", ":2: outputs.webhook.url: this is not an HTTP address"),
        ("flapping: {quiet: -3}", ':1: flapping.quiet: "-3" is not a duration'),
        ("sources:\n  syslog: {listen: 5514}", "write it like 127.0.0.1:5514"),
        ("outputs:\n  alertmanager: {urls: http://x, labels: {my-team: x}}", "labels.my-team: this is no label's name"),
        ("http:\n  token_file:", ":2: token_file is empty"),
    ],
)
def test_errors(write, text, message):
    with pytest.raises(InputError) as caught:
        load_config(write(text))
    assert message in str(caught.value) and all("; " in problem for problem in caught.value.problems)


def test_check_covers_secrets_and_the_topology(write):
    assert cli("check", "--config", ROOT / "config/resilienced.yaml").returncode == 0
    for settings, words in [
        ("http: {token_file: nothing}", "nothing: no such file"),
        ("sources: {netlink: {node: mars}}", 'no node "mars"'),
        ("listen: 0.0.0.0:11908", "set a token"),
        (f"state_dir: {EXAMPLE}", "this is a file"),
        ("sources: {syslog: {listen: 127.0.0.1:11908}}", "syslog and listen both take"),
        ("sources: {syslog: {listen: 127.0.0.1:1162}, snmp_traps: {community_file: c}}", "and snmp_traps both take"),
    ]:
        result = cli("check", "--config", write(f"topology: {EXAMPLE}\n{settings}"))
        assert result.returncode == 2 and words in result.stderr


def test_a_tilde_is_the_home_directory(write):
    assert load_config(write("state_dir: ~/state")).state_dir == Path.home() / "state"


def test_a_configuration_given_as_a_topology_is_named_as_one(write):
    assert "use --config" in cli("check", ROOT / "config/resilienced.yaml").stderr
    for key in Config.model_fields:
        with pytest.raises(InputError, match=f'"{key}" belongs in a configuration'):
            load_topology(write(f"{key}: x"))


def test_the_topology_reader_knows_the_keys_of_a_configuration():
    assert set(Config.model_fields) == CONFIGURATION_KEYS
