"""Prints pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path


def pins(project):
    """What lumen needs to run has to state a lower bound. A tool in an extra may leave it out."""
    optional = [one for extra in project["optional-dependencies"].values() for one in extra]
    for requirement in (*project["dependencies"], *optional):
        if found := re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement):
            yield f"{found[1]}=={found[2]}"
        elif requirement in project["dependencies"]:
            raise SystemExit(f"pyproject.toml: {requirement} has no lower bound; write NAME>=VERSION")


if __name__ == "__main__":
    text = (Path(__file__).parent.parent / "pyproject.toml").read_text()
    print(*pins(tomllib.loads(text)["project"]), sep="\n")
