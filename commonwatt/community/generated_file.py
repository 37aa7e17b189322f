"""A generated community as a file, which is replaced only while the user has not edited it."""

import json
import re
from collections.abc import Mapping
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from commonwatt.community.generator import generate
from commonwatt.inputs.documents.yaml_text import format_yaml
from commonwatt.output.folder import check_writable, write_folder

_NAME = re.compile(rb"(?P<homes>[1-9]\d{0,5}) generated homes")


def file_text(request: Mapping[str, Any], *, as_json: bool) -> str:
    """The community that `generate` makes from these keywords, as YAML or JSON."""
    data = generate(**request)
    if as_json:
        return json.dumps(data) + "\n"
    return f"# Profiles from SimBench, under the Open Database License.\n{format_yaml(data)}"


def write_generated(path: Path, request: Mapping[str, Any]) -> None:
    """Write it in the format that the file's name asks for."""
    recognise = partial(_is_untouched, request=request)
    check_writable(path.parent, [path.name], recognise=recognise)
    text = file_text(request, as_json=_is_json(path))
    write_folder(path.parent, {path.name: [text]}, recognise=recognise)


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _is_untouched(path: Path, request: Mapping[str, Any]) -> bool:
    """Whether a file that no ledger lists is the starter file, or can be generated again.

    It states its homes but not its seed, so this request's flags and the defaults are tried.
    """
    content = path.read_bytes()
    if content == files("commonwatt.community").joinpath("data/starter.yaml").read_bytes():
        return True
    if (name := _NAME.search(content[:200])) is None:
        return False
    size = {"homes": int(name["homes"])}
    return any(
        content == file_text(earlier, as_json=_is_json(path)).encode()
        for earlier in ({**request, **size}, size)
    )
