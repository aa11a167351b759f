import pytest
from click.testing import CliRunner

from lumen.cli import main
from tests.daemon.conftest import home  # noqa: F401
from tests.needs import ROOT


def offered(line):
    words = {"_LUMEN_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    result = CliRunner().invoke(main, prog_name="lumen", env=words)
    return [each.removeprefix("plain,") for each in result.output.split()]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lumen st", ["start", "status", "stop"]),
        ("lumen compile --to", ["--tolerance"]),
        ("lumen compile ring", ["ring1", "ring2", "ring3", "ring4", "ring"]),
        (f"lumen compile --board {ROOT}/examples/raspberry-pi.toml ", ["status", "all"]),
        ("lumen compile al", ["all"]),
        ("lumen compile --board missing.toml ", []),
        ("lumen compile status bre", ["breathe"]),
        ("lumen render status amb", ["amber"]),
        ("lumen render --scene p", ["party", "playlist", "pulse"]),
        ("lumen run --plugin n", ["night", "notify"]),
        ("lumen stop ", []),
        ("lumen play status red --blend m", ["max", "multiply"]),
    ],
)
def test_with_no_daemon(line, words):
    assert offered(line) == words


def test_the_daemon_is_asked(home):  # noqa: F811
    home.spawn("--board", ROOT / "examples/raspberry-pi.toml", "--simulate", "--scene", "charging")
    home.client()
    assert (offered("lumen play "), offered("lumen stop ")) == (["status", "all"], ["charging"])
