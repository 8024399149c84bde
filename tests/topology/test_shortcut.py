"""The reader's shortcut must never show: libyaml alone gives the same model, or the same errors."""

import pickle
import random
import re

import pytest

from resilienced import InputError
from resilienced.topology import reader, shortcut
from resilienced.topology.reader import parse_topology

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


@pytest.fixture
def taken(monkeypatch):
    runs, take = [], shortcut.Shortcut.take
    monkeypatch.setattr(shortcut.Shortcut, "take", lambda self, *at: runs.append(at) or take(self, *at))
    return runs


def test_random_files_read_alike_with_and_without_it(monkeypatch, taken):
    texts = [random_file(random.Random(seed)) for seed in range(1500)]
    quick = list(map(outcome, texts))
    assert len(taken) > 500
    assert 400 < sum(isinstance(each, bytes) for each in quick) < 1100
    monkeypatch.setattr(shortcut, "_RUN", re.compile("(?!)"))
    for text, expected in zip(texts, quick, strict=True):
        assert outcome(text) == expected, text


@pytest.mark.parametrize(
    ("middle", "whole"),
    [
        (["a: p, b: q, weight: 1"], True),
        (["a: p, b: q", "weight: 1, a: r, b: s, weight: 1"], False),
        (["a: p, b: p, weight: 1"], False),
        (["a: p, b: q, weight: null"], False),
        (["b: p, a: q, weight: 1"], False),
        ([f"a: {'p' * 501}, b: q, weight: 1"], False),
        (["a: n2, b: x, weight: 1"], True),
    ],
)
@pytest.mark.parametrize("block_style", [False, True])
def test_only_sound_links_of_one_shape_are_taken_whole(monkeypatch, middle, whole, block_style):
    usual = [f"a: n{link}, b: x, weight: {link}" for link in range(12)]
    text = "links:\n" + "".join(f"- {{{line}}}\n" for line in [*usual[:6], *middle, *usual[6:]])
    if block_style:
        text = text.replace("{", "").replace("}", "").replace(", ", "\n  ")
    singly, read_link = [], reader._Reader.read_link
    monkeypatch.setattr(reader._Reader, "read_link", lambda self, item: singly.append(read_link(self, item)))
    quick = outcome(text)
    assert (len(singly) == 2) == whole
    monkeypatch.setattr(shortcut, "_RUN", re.compile("(?!)"))
    assert quick == outcome(text)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_lines_stay_true_over_many_runs(taken, newline):
    lines = ["links:", *(f"  - {{a: é{link}, b: x, weight: 1}}" for link in range(10_000)), ""]
    lines[5000] = "  - {a: y, b: x, weight: heavy, b: z}"
    problems = outcome(newline.join(lines))
    assert [problem[:22] for problem in problems] == ['t:5001: "b" is given a', 't:5001: weight "heavy"']
    assert len(taken) == 3
    lines[9000] = "\x01"
    assert outcome(newline.join(lines))[-1].startswith("t:9001: control character U+0001")
