"""Prints each direct dependency, pinned to the minimum that pyproject.toml declares for it."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
EXTRAS = ("cluster", "gurobi")
_MINIMUM = re.compile(r"(?P<name>[\w.\[\]-]+)>=(?P<version>[\w.]+)")


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    optional = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    for requirement in [*project["dependencies"], *optional]:
        declared = _MINIMUM.match(requirement)
        if declared is None:
            sys.exit(f"{PYPROJECT}: '{requirement}' declares no minimum")
        print(f"{declared['name']}=={declared['version']}")


if __name__ == "__main__":
    main()
