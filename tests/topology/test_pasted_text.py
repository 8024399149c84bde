"""What copying and pasting leaves in a YAML file is named, with its line."""

import pytest

from resilienced import InputError
from resilienced.importers.topology_file import parse_topology
from resilienced.lsdb.names import read_names
from resilienced.topology.lint import lint_warnings

FLOW = "name: core\nnodes: [x, y]\nlinks:\n  - {a: x, b: y, weight: 1} # main\n"
BLOCK = "nodes:\n  x:\n  y:\nlinks:\n  - a: x\n    b: y\n    weight: 1\n"
NAMES = "10.0.0.1: ams\n10.0.0.2:\n  name: fra\n  ports: {10.0.1.2: eth1, 5: eth2}\n"
FILES = [
    (FLOW, lambda text: parse_topology(text.encode(), "f")),
    (BLOCK, lambda text: parse_topology(text.encode(), "f")),
    (NAMES, lambda text: read_names(text, "f")),
]


def refusal(read, text):
    with pytest.raises(InputError) as caught:
        read(text)
    return caught.value.details


@pytest.mark.parametrize(("odd", "name"), [("\xa0", "a no-break space"), ("\u202f", "a narrow no-break space")])
@pytest.mark.parametrize(("text", "read"), FILES, ids=["flow", "block", "names"])
def test_a_no_break_space_is_named_in_place_of_any_space(text, read, odd, name):
    for at in (at for at, character in enumerate(text) if character == " " and text[at - 1] != "#"):
        place = f"f:{text.count(chr(10), 0, at) + 1}"
        problems = refusal(read, text[:at] + odd + text[at + 1 :])
        assert any(each.place == place and name in each.cause for each in problems), (at, problems)
    assert name in refusal(read, text.replace(" ", odd))[0].cause


@pytest.mark.parametrize("form", ["```yaml\n{}```\n", "Here it is:\n\n  ~~~\n{}  ~~~\n", "{}```\n"])
@pytest.mark.parametrize(("text", "read"), FILES, ids=["flow", "block", "names"])
def test_a_markdown_fence_is_named(text, read, form):
    assert any("Markdown fence" in each.cause for each in refusal(read, form.format(text)))


def test_a_no_break_space_in_a_name_is_text_and_is_named_only_if_it_matters():
    text = "nodes: [New\xa0York, y]\nlinks: [{a: New\xa0York, b: y, weight: 1}]\n"
    read = FILES[0][1]
    assert list(read(text).nodes) == ["New\xa0York", "y"]
    assert "no-break" not in str(refusal(read, text.replace("weight", "wieght")))
    assert "no-break" in refusal(read, text.replace("a: New\xa0", "a: New "))[0].cause


def test_a_name_that_ends_in_a_no_break_space_gets_a_warning():
    topology = parse_topology("links: [{a: x\xa0, b: y, weight: 1}]".encode(), "f")
    assert ["no-break" in warning for warning in lint_warnings(topology)] == [True]
