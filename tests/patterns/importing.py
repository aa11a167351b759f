"""Runs `lumen import`."""

from pathlib import Path

from click.testing import CliRunner

from lumen.cli import main


def run_import(*arguments, code=0, input=None):
    result = CliRunner().invoke(main, ["import", *map(str, arguments)], input=input)
    assert result.exit_code == code, result.stderr or result.exception
    return result


def written(folder="scenes"):
    return {path.name: path.read_text() for path in Path(folder).glob("*.py")}
