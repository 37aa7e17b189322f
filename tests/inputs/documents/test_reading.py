"""The quick parsers give what the general ones give, and leave every fault to them."""

import json
import random
from pathlib import Path

import pytest
import yaml

import commonwatt
from commonwatt.inputs.documents import yaml_text
from commonwatt.inputs.documents.plain_yaml import NotPlainError, plain_document
from commonwatt.inputs.documents.reading import read_document

PIECES = [
    *("a", "b", "007", "~", "null", "Null", "NULL", "'null'", '""', "", "<<", "'<<'", "=", "é"),
    *("&x a", "&x {a: b}", "*x", "!!int 3", "! null", "!!set {a}", "[a, ~]", "{a: 1, a: 2}"),
    *("{a: }", "[", "\n  - a\n  -", "|\n  null", ">-\n", "\n---\na", "\n  c: d", "? a", "\tb"),
]


def parsed(text):
    try:
        return repr(yaml_text.parse_yaml(text, Path("c.yaml")))
    except commonwatt.InputError as error:
        return str(error)


def test_plain_yaml_is_read_as_the_full_loader_reads_it(monkeypatch):
    rng = random.Random(1)
    texts = [*PIECES]
    for _ in range(2000):
        keys = [rng.choice([key, key, key, rng.choice(PIECES)]) for key in "ab"]
        texts.append("".join(f"{key}: {rng.choice(PIECES)}\n" for key in keys))
    quick = list(map(parsed, texts))

    def refuse(_):
        raise NotPlainError

    monkeypatch.setattr(yaml_text, "plain_document", refuse)
    assert quick == list(map(parsed, texts))


def test_generated_yaml_is_plain():
    text = yaml_text.format_yaml(commonwatt.generate(5))
    assert plain_document(yaml.SafeLoader(text).get_event) == yaml.load(text, yaml.BaseLoader)


def test_json_values_are_those_of_pythons_parser(tmp_path):
    rng = random.Random(1)
    numbers = [
        f"{rng.random():.{rng.randint(1, 25)}f}e{rng.randint(-330, 310)}" for _ in range(999)
    ]
    odd = ["NaN", "-Infinity", "1e999", "-0", "-0.0", "1E2", "9" * 40, r'"\ud800"', r'"\u00e9\n"']
    for value in [*odd, f"[{','.join(numbers)}]", "[" * 300 + "]" * 300]:
        text = f'{{"a": {value}}}'
        (tmp_path / "c.json").write_text(text)
        assert repr(read_document(tmp_path / "c.json")) == repr(json.loads(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"a": [{"b": 1, "\\u0062": 2}]}', "key 'b' appears twice"),
        ('{"a": 1,\n"b": }', "line 2: not JSON"),
        ('{"a": 1}\n\n{}', "line 3: not JSON"),
    ],
)
def test_faults_in_json_are_named(tmp_path, text, words):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(commonwatt.InputError, match=words):
        read_document(tmp_path / "c.json")
