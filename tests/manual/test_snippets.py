"""Every snippet of the manual is run. A command that needs hardware, or never ends, is only parsed."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from lumen import Scene
from lumen.board import parse_board
from lumen.chips.lp5521.assembly import assemble
from lumen.chips.lp5521.lint import lint
from lumen.cli import main
from lumen.engine.loading.catalog import Catalog
from lumen.testing import open_rig
from tests.manual.pages import PAGES, blocks_of, each_block
from tests.needs import ROOT, shared

ONLY_PARSED = {"board", "run", "web", "demo", "service", "probe", "regs", "watch", "devices", "bridge"}
FOR_THE_DAEMON = {
    "play",
    "start",
    "stop",
    "status",
    "emit",
    "sim",
    "dim",
    "off",
    "reload",
    "signal",
    "profile",
}


@pytest.mark.anyio
@pytest.mark.parametrize("text", [block for block in each_block("python") if "(Scene)" in block.values[0]])
async def test_a_scene_runs_and_does_something(text):
    exec(text, names := {"__name__": "snippet"})
    for kind in (item for item in names.values() if isinstance(item, type) and Scene in item.__bases__):
        async with open_rig() as rig:
            rig.feed_audio("groove")
            rig.set_lux(5)
            rig.transfers.clear()
            await rig.start(kind())
            for _ in range(2):
                await rig.press("power")
            await rig.skip(6 if re.search(r"beats\(\)|on_beat|on_bar", text) else 1)
            assert any(transfer.op == "write" for _, transfer in rig.transfers)


@pytest.mark.parametrize(
    "text", [block for block in each_block("python") if "(Scene)" not in block.values[0]]
)
def test_other_python_runs(text, home):
    if "blocking import connect" in text:
        home.spawn()
        home.client()
    exec(text, {"__name__": "snippet"})


@pytest.mark.anyio
@pytest.mark.parametrize("text", each_block("toml"))
async def test_a_board_or_config_is_taken(text, home):
    if "version = " in text:
        assert parse_board(text, chip_types=Catalog().chip_types).lights
    elif "[chips." in text:  # an addition to a board
        assert parse_board((ROOT / "lumen/board/handheld.toml").read_text() + text).lights
    else:
        home.write("lumen.toml", text)
        async with home.serve(audio="groove") as served:
            status = await served.client.status()
            assert not status.failures
            assert set(re.findall(r"\[plugins\.([\w-]+)", text)) <= set(status.jobs)


@pytest.mark.parametrize("text", each_block("asm"))
def test_assembly_is_sound(text):
    assert lint(assemble(text)) == []


def commands_of(page):
    for text in blocks_of(page, "sh", "text", "console"):
        for line in text.splitlines():
            if found := re.search(r"(?:^(?:\$ )?|bin/|\| |handheld )lumen ([a-z].*?)(?:$| +#)", line):
                yield found[1], "| lumen" in line


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(commands_of(page))], ids=lambda page: page.stem
)
def test_commands_work_in_the_order_given(page, home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "examples/handheld.toml", "board.toml")
    shutil.copy(shared("data/audio-formats/sorohanro_-_solo-trumpet-06.ogg"), "song.ogg")
    for text in blocks_of(page, "toml")[:1]:
        (tmp_path / "halo.toml").write_text(text)

    def lumen(line):
        return CliRunner().invoke(main, shlex.split(line))

    daemon = None
    for line, piped in commands_of(page):
        line = line.replace("/etc/mce/mce.ini", str(shared("data/mce/fremantle-mce.ini")))
        line = re.sub(r"\$\(lumen (.*?)\)", lambda inner: lumen(inner[1]).stdout.strip(), line)
        line, _, output = re.sub(r"--duration \d+", "--duration 1", line).partition(" > ")
        name, *arguments = shlex.split(line)
        if name in ONLY_PARSED or piped or (name == "bringup" and "--simulate" not in line):
            main.get_command(None, name).make_context(name, arguments)
            continue
        if name in FOR_THE_DAEMON and not daemon:
            if page.stem in ("profiles", "handheld"):  # `lumen profile` needs its plugin
                home.write("lumen.toml", blocks_of(page, "toml")[0])
            daemon = home.spawn(*["--scenes", "my-scenes"] * (tmp_path / "my-scenes").is_dir())
            home.client()
        result = lumen(line)
        assert result.exit_code == ("--fault" in line), f"{line}: {result.output}"
        if output:
            (tmp_path / output).write_text(result.stdout)


def test_the_tutorial_goes_from_a_new_scene_to_a_passing_test(tmp_path):
    def pytest_says():
        command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", "my-scenes"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()[-1]

    folder = tmp_path / "my-scenes"
    assert CliRunner().invoke(main, ["new", "scene", "night-light", "--dir", str(folder)]).exit_code == 0
    assert CliRunner().invoke(main, ["new", "plugin", "greeter", "--dir", str(folder)]).exit_code == 0
    assert re.match(r"\d+ passed in", pytest_says())
    scene, test = blocks_of(ROOT / "docs/tutorial.md", "python")
    (folder / "night_light.py").write_text(scene)
    (folder / "test_night_light.py").write_text(test)
    assert re.match(r"\d+ passed in", pytest_says())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_every_command_and_page_is_in_an_index():
    listed = (ROOT / "docs/commands.md").read_text()
    assert [name for name in main.list_commands(None) if f"`{name}" not in listed] == []
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []
