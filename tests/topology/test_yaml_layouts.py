"""Any YAML layout gives the model that PyYAML's own loader sees in it, with correct line numbers."""

import json
import pickle
import random
import re

import pytest
import yaml

from resilienced import InputError
from resilienced.importers.topology_file import parse_topology
from resilienced.topology import yamltree

WORDS = ["x", "NO", "null", "Zürich", "東京", "Gi0/1.100", "xe-0/0/3:1", "New York", "-2", "1e+3", "1:30", "_", "010"]
STRAYS = [
    *"\"'#&*!|>[]{},:-? \t\n\r\x85\u2028\xa0~%",
    ": ",
    " #",
    "\n---\n",
    "\n  ",
    "<<: ",
    ", a: z",
    ", wieght: 1",
]
FRAMES = [
    "links:\n@",
    "name: n\nlinks:\n@default_weight: 3\n",
    "x-all: &all\n@links: *all\n",
    "links: &all\n@",
    "links:\n- a: p\n  b: q\n  weight: 1\n  description: |\n@",
    "links:\n- {a: p, b: q, weight: 1, description: '\n@  '}\n",
    "nodes:\n@links: []\n",
    "links: [\n@]\n",
]


def random_file(rng):
    lines, indent = [], rng.choice(["", "  ", "    "])
    in_block_style = rng.choice([0, 0, 1, 1, 0.5])
    shape = rng.choice([None, rng.random()])  # One seed for every line gives them the same keys.
    for link in range(rng.randrange(8, 40)):
        pairs = [f"a: n{link}", f"b: {rng.choice(WORDS)}", f"weight: {rng.choice(['1', '-2', '0.5', '1e+3'])}"]
        groups = ", ".join(rng.sample(WORDS, rng.randrange(1, 4)))
        more = [f"id: l{link}", f"a_port: {rng.choice(WORDS)}", f"groups: [{groups}]", "state: down", "a_ifindex: 7"]
        keys = random.Random(shape or rng.random())
        pairs += keys.sample([*more[: keys.choice([2, 5])], f"b_port: p{rng.randrange(999)}"], keys.randrange(4))
        keys.shuffle(pairs)
        inside = f"\n{indent}  ".join(pairs) if rng.random() < in_block_style else f"{{{', '.join(pairs)}}}"
        lines.append(f"{indent}- {inside}\n")
    text = rng.choice([*FRAMES, *FRAMES[:1] * 8]).replace("@", "".join(lines))
    for _ in range(rng.choice([0, 1, 1, 2])):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(STRAYS) + text[at + rng.randrange(2) :]
    return text.replace("\n", rng.choice(["\n", "\n", "\r\n"]))


def outcome(text):
    try:
        return pickle.dumps(parse_topology(text.encode(), "t"))
    except InputError as error:
        return error.problems


def test_random_files_read_as_pyyaml_reads_them():
    n_read = 0
    for seed in range(1500):
        text = random_file(random.Random(seed))
        model = outcome(text)
        # PyYAML's untyped loader knows neither merges nor nulls.
        if isinstance(model, bytes) and not re.search(r"<<|~|(groups|port): \[?null", text):
            assert model == outcome(json.dumps(yaml.load(text, yaml.CBaseLoader))), text
            n_read += 1
    assert n_read > 200


def test_the_event_batch_size_does_not_change_the_result(monkeypatch):
    texts = [random_file(random.Random(seed)) for seed in range(1500)]
    usual = list(map(outcome, texts))
    assert 400 < sum(isinstance(each, bytes) for each in usual) < 1100
    monkeypatch.setattr(yamltree, "_EVENTS_IN_A_BATCH", 1)
    for text, expected in zip(texts, usual, strict=True):
        assert outcome(text) == expected, text


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_line_numbers_are_correct_in_a_long_file(newline):
    lines = ["links:", *(f"  - {{a: é{link}, b: x, weight: 1}}" for link in range(10_000)), ""]
    lines[5000] = "  - {a: y, b: x, weight: heavy, b: z}"
    problems = outcome(newline.join(lines))
    assert [problem[:22] for problem in problems] == ['t:5001: "b" is given a', 't:5001: weight "heavy"']
    lines[9000] = "\x01"
    assert outcome(newline.join(lines))[-1].startswith("t:9001: control character U+0001")


def test_a_key_may_be_an_alias():
    assert outcome("x-key: &w weight\nlinks: [{a: x, b: y, *w : 1}]") == outcome("links: [{a: x, b: y, weight: 1}]")
