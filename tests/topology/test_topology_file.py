"""A topology file loads to the right model, or is refused with a line, a cause and a remedy."""

import json
import random

import pytest
import twin

from resilienced import InputError, analyze, load_topology
from resilienced.importers.topology_file import parse_topology
from resilienced.topology import reader

LINK = "links:\n  - {a: x, b: y, weight: 1}\n"
ACCENTS = "name: réseau\nlinks:\n  - {a: Zürich, b: 東京, weight: 1}\n  - a: Zürich\n    b: x\n    weight: 2\n"


def test_the_papers_example(kernel, write):
    text = "links:\n" + "".join(f"- {{a: {b}, b: {a}, weight: {w}}}\n" for a, b, w in twin.PAPER.values())
    result = analyze(load_topology(write(text)))
    assert result["summary"] == {
        "nodes": 8, "links": 13, "components": 1, "tree_weight": 31, "bridges": 0, "most_vital": "d--f",
    }  # fmt: skip
    assert {row["link"]: row["replacement"] for row in result["tree"]} == {
        "d--f": "a--b", "e--f": "a--b", "a--d": "a--b", "e--h": "e--g", "g--h": "e--g", "b--e": "b--g", "c--d": "c--e",
    }  # fmt: skip
    assert result["tree"][0]["cost_increase"] == 9


def test_the_named_table_equals_brute_force_in_any_file_order(write):
    for seed in range(60):
        rng = random.Random(seed)
        links = twin.random_links(rng, 12, 18)
        result = analyze(load_topology(write(twin.as_yaml(links))))
        assert twin.comparable(result["tree"]) == twin.table(links), f"{seed=}"
        shuffled = dict(rng.sample(list(links.items()), len(links)))
        assert analyze(load_topology(write(twin.as_yaml(shuffled)))) == result


def test_names_are_text_as_typed(write):
    names = ["NO", "no", "010", "1.10", "1.1", "1:30", "null", "~", "true", "1e3"]
    text = "default_weight: 010\nlinks:\n" + "".join(f"- a: {name}\n  b: hub\n" for name in names)
    topology = load_topology(write(text))
    assert set(topology.nodes) == {*names, "hub"}
    assert analyze(topology)["summary"]["tree_weight"] == 100


@pytest.mark.parametrize(
    ("lower", "higher", "increase"),
    [
        ("0.1", "0.3", 0.2),
        ("-2", "1e3", 1002),
        (".5", "+1.", 0.5),
        ("9007199254740992", "9007199254740993", 1),
        ("0.1", "0.10000000000000000001", 1e-20),
        ("-1e308", "1e308", 2 * 10**308),
    ],
)
def test_weights_are_exact(write, lower, higher, increase):
    text = f"links: [{{id: a, a: x, b: y, weight: {higher}}}, {{id: b, a: x, b: y, weight: {lower}}}]"
    [row] = analyze(load_topology(write(text)))["tree"]
    assert (row["link"], row["cost_increase"]) == ("b", increase)


def test_anchors_merges_and_keys_in_any_order(write):
    text = """
x-fast: &fast {weight: 2, groups: [g], a: hub}
x-slow: &slow {<<: *fast, weight: 5}
links:
  - {<<: *fast, b: &n one, b_port: Gi0/1, a_port: p}
  - {<<: [*slow, *fast], b: *n}
  - {a: hub, b: two, state: maintenance}
nodes: {<<: {hub: {lat: 1, lon: 2}}, one: , two: ~, alone: {}}
<<: {default_weight: 7}
"""
    topology = load_topology(write(text))
    assert list(topology.ids) == ["hub:p--one:Gi0/1", "hub--one", "hub--two"]
    assert [topology.weights[link] for link in range(3)] == [2, 5, 7]
    assert topology.groups_of(1) == ["g"]
    assert analyze(topology)["summary"]["components"] == 3


def test_json_with_nulls_tabs_and_escapes(write):
    links = [{"a": "😀", "b": name, "weight": 1, "a_port": None, "id": None} for name in ("null", "y")]
    topology = load_topology(write(json.dumps({"links": links}, indent="\t")))
    assert list(topology.ids) == ["null--😀", "y--😀"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_alike(write, encoding, newline):
    expected = analyze(load_topology(write(ACCENTS)))
    assert analyze(load_topology(write(ACCENTS.replace("\n", newline).encode(encoding)))) == expected


@pytest.mark.parametrize(
    ("value", "outside"),
    [
        *((value, ["x--z"]) for value in ("false", "False", "FALSE", "no", "off", '"false"')),
        *((value, []) for value in ("true", "True", "yes", "on", "", "null")),
    ],
)
def test_a_link_may_be_outside_the_lsdb(write, value, outside):
    # The marked link is first in the file and last in the model.
    topology = load_topology(write(f"links:\n- {{a: x, b: z, weight: 2, lsdb: {value} }}\n- {{a: x, b: y, weight: 1}}"))
    assert topology.ids.take(topology.outside_lsdb) == outside


def test_links_are_expected_in_the_lsdb_by_default(write):
    assert load_topology(write(LINK)).outside_lsdb == frozenset()


def bomb():
    levels = [f"x-{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)]
    return "x-0: &a0 [lol]\n" + "".join(levels) + LINK


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the file is empty"),
        ("links: []", ":1: there are no links"),
        ("- a", ":1: the file must be a map"),
        ("links: {a: b}", ":1: links must be a list"),
        ("links:\n- x", ":2: a link must be a map"),
        (LINK + "  - {a: x, b: z, weight: 1, a_address: 10.0.0.256}", ':3: a_address "10.0.0.256" is no IP address'),
        (LINK + "  - {a: x, b: z, weight: 1, b_bundle: [a, b]}", ":3: b_bundle must be text"),
        (LINK + "nodes: {x: {kind: segmnt}, y: }", ':3: node "x": unknown kind "segmnt"; did you mean "segment"?'),
        (
            LINK + "  - {a: x, b: z, weight: 1, a_port: [p, q]}\n  - {a: x, b: w, weight: 1, a_port: [r, q]}",
            ':4: link "w--x:r": port "q" of "x" is also used on line 3',
        ),
        (
            LINK + "  - {a: x, b: z, weight: 1, a_port: Po1}\n  - {a: x, b: w, weight: 1, a_bundle: Po1}",
            ':4: link "w--x": bundle "Po1" of "x" is a port on line 3',
        ),
        (LINK + "lnks: 1", ':3: unknown key "lnks"; did you mean "links"?'),
        (LINK + LINK, ':3: "links" is given again, after line 1'),
        (LINK + "  - a: x\n    b: z\n    wieght: 1", ':5: link "x--z": unknown key "wieght"; did you mean "weight"?'),
        (LINK + "  - {a: x, b: z, weight: 1, weight: 2}", ':3: "weight" is given again'),
        (LINK + "  - {a: y, b: x, weight: 2}", ':3: link "x--y": line 2 has the same id; if this is one link listed'),
        (LINK + "  - {a: x, b: x, weight: 1}", ':3: link "x--x": both ends are "x"'),
        (LINK + "  - {a: x, a_port: [p, q]}", ':3: a link has no "b"'),
        (LINK + "  - {a: x, weight: 1}", ':3: a link has no "b"'),
        (LINK + "  - {a: x, b: z}", ':3: link "x--z": no weight'),
        (LINK + "  - {a: [x], b: z, weight: 1}", ":3: a must be text"),
        (LINK + "  - {a: x, b: z, weight: 1, state: dwn}", 'unknown state "dwn"; did you mean "down"?'),
        (LINK + "  - {a: x, b: z, weight: 1, lsdb: 0}", ':3: link "x--z": lsdb "0" is neither true nor false; write'),
        (LINK + "  - {a: x, b: z, weight: 1, lsdb: [no]}", ":3: lsdb must be text"),
        (LINK + "  - {a: x, b: z, weight: 1, a_ifindex: 0}", ':3: a_ifindex "0" is no ifIndex'),
        *[
            (LINK.replace("1", weight), f':2: weight "{weight}" is not a finite decimal')
            for weight in (".nan", ".inf", "NaN", "inf", "0x10", "1_000", "10G", "true", "٣", ".")
        ],
        (LINK.replace("1", "1e999999"), ':2: weight "1e999999" is out of range'),
        (
            "nodes: [ams, fra]\nlinks:\n- {a: ams, b: frx, weight: 1}",
            ':3: link "ams--frx": no node "frx"; did you mean',
        ),
        ("nodes: [x, y, x]\n" + LINK, ':1: node "x" is given again'),
        ("nodes:\n  x: {lat: 91, lon: 0}\n  y:\n" + LINK, ':2: node "x": lat is out of range'),
        ("nodes:\n  x: {lat: 1}\n  y:\n" + LINK, ':2: node "x": only one of lat and lon'),
        (
            "default_weight: 1\nlinks:\n- {a: x, b: y, a_port: p}\n- {a: z, b: x, b_port: p}",
            ':4: link "x:p--z": port "p" of "x" is also used on line 3',
        ),
        ("name:\xa0x\n" + LINK, ":1: a no-break space follows a colon"),
        (LINK + "---\n" + LINK, ":4: a second YAML document"),
        ("links:\n\t- {a: x}", "indent with plain spaces only"),
        (LINK + "  - {a: x, b: z", ":3: not valid YAML"),
        (LINK + "x-a: \x01", ":3: control character U+0001"),
        (LINK + "x-a: *nothing", ":3: *nothing has no complete anchor"),
        (LINK + "x-a: &a [*a]", ":3: *a has no complete anchor"),
        (LINK + "x-a: !!python/object/apply:os.getpid []", ":3: the tag"),
        pytest.param(LINK + "x-a: " + "[" * 40 + "]" * 40, ":3: nested more than 32 deep", id="deep"),
        pytest.param(LINK + "x-a: " + "[" * 100_000, "nest", id="very deep"),
        pytest.param(bomb(), "aliases expand to more than", id="bomb"),
        (LINK.replace("x", "x" * 501), ":2: a is longer than 500 characters"),
        ((LINK + "name: Zürich").encode("cp1252"), ":3: byte 0xFC is not UTF-8"),
        (LINK + '"\\e[2J": 1', ':3: unknown key "\\x1b[2J"'),
    ],
)
def test_errors_give_the_line_the_cause_and_the_remedy(write, text, message):
    path = write(text)
    with pytest.raises(InputError) as caught:
        load_topology(path)
    assert message in str(caught.value)
    assert all(problem.startswith(f"{path}:") and "; " in problem for problem in caught.value.problems)


def test_a_problem_has_its_place_cause_and_remedy_as_fields(write):
    path = write(LINK + "  - {a: x, b: z, weight: heavy}")
    with pytest.raises(InputError) as caught:
        load_topology(path)
    assert caught.value.details == [
        (f"{path}:3", 'weight "heavy" is not a finite decimal number', "write it like 10, -2, 0.5 or 1e3")
    ]


def test_several_errors_come_at_once_up_to_a_limit(write):
    for n_bad, n_lines in ((3, 3), (500, 21)):
        with pytest.raises(InputError) as caught:
            load_topology(write("links:\n" + "".join(f"- {{a: x, b: y{n}, weight: no}}\n" for n in range(n_bad))))
        assert len(caught.value.problems) == n_lines


def test_size_limits(write, monkeypatch):
    with write("").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load_topology(file.name)
    monkeypatch.setattr(reader, "MAX_LINKS", 5)
    with pytest.raises(InputError, match=":7: more than 5 links"):
        load_topology(write(twin.as_yaml(twin.PAPER)))


def test_damaged_files_give_errors_and_never_crash():
    rng = random.Random(0)
    text = "x-d: &d {weight: 1}\nnodes: {x: {lat: 1, lon: 2, aliases: [q]}, y: }\nlinks:\n- {<<: *d, a: x, b: y}\n"
    text += "- a: x\n  b: y\n  id: k\n  weight: 2\n  groups: [g]\n  a_ifindex: 3\n  state: up\n"
    n_refused = 0
    for _ in range(3000):
        at = rng.randrange(len(text))
        piece = rng.choice([*"[]{}:,&*!-?|>'\"\n #\0\r", "*d", "<<: ", "[]", "{}", "&e ", "---\n", ""])
        try:
            parse_topology((text[:at] + piece + text[at + rng.choice([0, 1, 2, 9]) :]).encode(), "t")
        except InputError:
            n_refused += 1
    assert 1000 < n_refused < 3000


def test_the_library_checks_its_arguments():
    with pytest.raises(TypeError, match="load_topology"):
        analyze("topology.yaml")
    with pytest.raises(TypeError):
        load_topology(0)


def test_metrics_default_to_the_weight_and_leaving_a_segment_is_free(write):
    text = """
        routing: shortest-path
        default_weight: 7
        nodes: {x: , y: , lan: {kind: segment}}
        links:
          - {id: uneven, a: x, b: y, weight: 60, a_metric: 0.5}
          - {id: plain, a: x, b: y}
          - {id: onto, a: lan, b: y, weight: -3, b_metric: 14, a_metric: 0}
    """
    topology = load_topology(write(text))
    metrics = {name: (topology.metric(2 * at), topology.metric(2 * at + 1)) for at, name in enumerate(topology.ids)}
    assert metrics == {"uneven": (0.5, 60), "plain": (7, 7), "onto": (0, 14)}
    assert topology.routing == "shortest-path" and analyze(topology)["summary"]["tree_weight"] == 4


@pytest.mark.parametrize(
    ("routing", "link", "problem"),
    [
        ("ospf", "b: y, weight: 1", ':1: unknown routing "ospf"; use shortest-path'),
        ("shortest-path", "b: y, weight: -1, a_metric: 1", ':3: link "x--y": its weight is negative'),
        ("shortest-path", "b: y, weight: 1, b_metric: -1", ':3: link "x--y": b_metric is negative'),
        ("", "b: lan, weight: 1, b_metric: 1", ':3: link "lan--x": leaving segment "lan" costs 0; remove b_metric'),
        ("", "b: y, weight: 1, a_metric: far", ':3: a_metric "far" is not a finite decimal'),
    ],
)
def test_costs_that_no_router_could_have_are_refused(write, routing, link, problem):
    with pytest.raises(InputError, match=problem):
        load_topology(
            write(f"routing: {routing}\nnodes: {{x: , y: , lan: {{kind: segment}}}}\nlinks: [{{a: x, {link}}}]")
        )
