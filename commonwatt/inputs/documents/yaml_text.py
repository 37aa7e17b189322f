"""YAML whose scalars stay text until the schema says what they are.

YAML's own guesses would read `22:00` as 1320, `007` as 7 and `no` as false.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from commonwatt.errors import InputError
from commonwatt.inputs import limits
from commonwatt.inputs.documents.text import read_text

if TYPE_CHECKING:
    from yaml import SafeLoader as _Base
else:
    _Base = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_MERGE = "tag:yaml.org,2002:merge"
_GUESSED = ("tag:yaml.org,2002:null", _MERGE)


class _TextLoader(_Base):
    yaml_implicit_resolvers = {  # noqa: RUF012 (PyYAML's own way to configure a loader)
        first: [resolver for resolver in resolvers if resolver[0] in _GUESSED]
        for first, resolvers in _Base.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _MERGE:
                if key.value in seen:
                    problem = f"key '{key.value}' appears twice in one mapping"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, path: Path) -> object:
    try:
        loader = _TextLoader(_shallow(text))
        root = loader.get_single_node()
        if root is not None and "*" in text:
            _check_aliases(root)
        return None if root is None else loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tab = error.problem_mark and "\t" in "".join(
            text.split("\n")[error.problem_mark.line :][:1]
        )
        hint = "; indent with spaces, not tabs" if tab else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {error}") from None


def line_finder(path: Path) -> Callable[[Sequence[tuple[str | int, Any]]], int | None]:
    """For steps of a key or a position with its id: the line of the last one that is in the
    file."""
    try:
        root = _TextLoader(_shallow(read_text(path))).get_single_node()
    except (yaml.YAMLError, ValueError, InputError):
        root = None

    def line_of(steps: Sequence[tuple[str | int, Any]]) -> int | None:
        node, mark = root, None
        for key, name in steps:
            if isinstance(node, yaml.MappingNode):
                found = [pair for pair in node.value if pair[0].value == key]
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int):
                # A table of members before it moves an entry, so its id is trusted first.
                named = [
                    entry for entry in node.value if name is not None and _has_id(entry, str(name))
                ]
                at = node.value[key : key + 1]
                found = [
                    (entry, entry)
                    for entry in (named if named and not (at and at[0] in named) else at)
                ]
            else:
                break
            if not found:
                break
            mark, node = found[0][0].start_mark, found[0][1]
        return None if mark is None else int(mark.line) + 1

    return line_of


def _has_id(node: yaml.Node, name: str) -> bool:
    return isinstance(node, yaml.MappingNode) and any(
        (k.value, v.value) == ("id", name) for k, v in node.value
    )


def _shallow(text: str) -> str:
    """libyaml recurses without a limit, and would crash on what this refuses."""
    marks = np.frombuffer(re.sub(r"[^\[\]{}]+", "", re.sub(r"#.*", "", text)).encode(), np.uint8)
    depth = np.cumsum(np.where((marks == ord("[")) | (marks == ord("{")), 1, -1))
    stacked = re.search(rf"(?:[-?:] +){{{limits.NESTING}}}|\n {{{50 * limits.NESTING}}}", text)
    if (
        stacked
        or (depth - np.minimum.accumulate(depth.clip(max=0))).max(initial=0) > limits.NESTING
    ):
        raise ValueError(f"it is nested more than the limit of {limits.NESTING} deep")
    return text.replace("\xa0", " ")  # text copied from a web page


def _check_aliases(root: yaml.Node) -> None:
    sizes: dict[int, int | None] = {}

    def size(node: yaml.Node) -> int:
        if isinstance(node, yaml.ScalarNode):
            return 1
        if id(node) not in sizes:
            sizes[id(node)] = None
            parts = (
                [part for pair in node.value for part in pair]
                if isinstance(node, yaml.MappingNode)
                else node.value
            )
            written[0] += len(parts)
            sizes[id(node)] = 1 + sum(map(size, parts))
        if (known := sizes[id(node)]) is None:
            raise ValueError(
                f"line {node.start_mark.line + 1}: an alias stands inside its own anchor"
            )
        return known

    written = [1]
    if size(root) - written[0] > limits.ALIAS_VALUES:
        raise ValueError(f"its aliases expand past the limit of {limits.ALIAS_VALUES:,} values")


def format_yaml(data: object) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(
        data, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
