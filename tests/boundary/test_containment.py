"""A user's files and plugins can fail in any way, and all else runs on."""

import os
import subprocess
import sys
import textwrap

import anyio
import pytest

from lumen import InputError
from lumen.boundary import watchdog
from lumen.engine.loading.catalog import Catalog
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio


def write(folder, name, body, base="Scene", fields=""):
    path = folder / f"{name.lower()}.py"
    path.write_text(
        f"from lumen import *\nclass {name}({base}):\n    {fields or 'pass'}\n"
        f"    async def run(self, stage):\n{textwrap.indent(body, ' ' * 8)}\n"
    )
    return path


@pytest.mark.parametrize("code", ["import nothing_of_the_kind", "def (", "raise SystemExit(3)", "\0"])
async def test_a_file_that_does_not_import_is_shown_and_the_rest_load(tmp_path, code):
    (tmp_path / "broken.py").write_text(code)
    write(tmp_path, "Fine", "await stage.light('status').play('red')")
    async with open_rig(folders=[tmp_path]) as rig:
        await rig.start("fine")
        assert list(rig.status().failures) == [str(tmp_path / "broken.py")]
        with pytest.raises(InputError, match=r"broken\.py did not load"):
            await rig.start("broken")


async def test_the_traceback_starts_at_the_users_line(tmp_path, caplog):
    path = write(tmp_path, "Oops", "1 / 0")
    async with open_rig(folders=[tmp_path]) as rig:
        await rig.failure("oops")
    assert caplog.text.split("most recent call last):\n")[1].startswith(f'  File "{path}", line 5, in run')


async def test_a_reload_restarts_what_changed_and_a_bad_edit_leaves_the_old_running(tmp_path):
    field = "color: Color = Color('red')"
    write(tmp_path, "Mine", "await stage.light('status').play(self.color)", fields=field)
    async with open_rig(folders=[tmp_path]) as rig:
        await rig.start("mine", color="blue")
        other = await rig.start("charging", lights={"status": "logo"})
        path = write(tmp_path, "Mine", "await stage.light('ring').play(self.color)", fields=field)
        rig.engine.reload(rig.engine.catalog.reloaded())
        await rig.settle()
        assert (rig.shows("ring", "blue"), rig.is_dark("status"), other.running) == (True, True, True)
        path.write_text("def (")
        rig.engine.reload(rig.engine.catalog.reloaded())
        await rig.settle()
        assert rig.shows("ring", "blue")
        assert "SyntaxError" in rig.status().failures[str(path)]


async def test_a_failing_plugin_is_restarted_with_back_off_and_then_set_aside(tmp_path):
    body = (
        "import anyio\nstage.state['starts'] = [*stage.state.get('starts', []), anyio.current_time()]\n1 / 0"
    )
    write(tmp_path, "Flaky", body, "Plugin")
    async with open_rig(folders=[tmp_path]) as rig:
        await rig.play("status", "red")
        start = anyio.current_time()
        rig.engine.plugins.configure({"flaky": {}})
        await rig.skip(3600)
        assert [t - start for t in rig.engine.memory("flaky")["starts"]] == pytest.approx(
            [0, 1, 3, 7, 15, 31]
        )
        assert "set aside: failed 6 times, last with ZeroDivisionError" in rig.status().failures["flaky"]
        assert rig.shows("status", "red")


async def test_a_bad_plugin_setting_changes_nothing(tmp_path):
    write(tmp_path, "Lamp", "await stage.light('status').play(self.color)", "Plugin", "color: Color")
    async with open_rig(folders=[tmp_path]) as rig:
        rig.engine.plugins.configure({"lamp": {"color": "red"}})
        with pytest.raises(InputError, match='lamp: color cannot be "rde"'):
            rig.engine.plugins.configure({"lamp": {"color": "rde"}})
        await rig.skip(0.1)
        assert rig.shows("status", "red")


async def test_a_plugins_effect_joins_the_effect_text(tmp_path):
    write(tmp_path, "Police", "pass", "Plugin", "def siren(): return solid('blue')\n    effects = [siren]")
    async with open_rig(folders=[tmp_path]) as rig:
        await rig.play("status", "scale(siren(), level=0.5)")
        assert rig.shows("status", (0, 0, 0.5))


async def test_a_scene_that_blocks_the_loop_is_named_and_then_interrupted(tmp_path, caplog, monkeypatch):
    path = write(tmp_path, "Spin", "while True: pass")
    async with open_rig(folders=[tmp_path]) as rig:
        monkeypatch.setattr(watchdog, "SLOW", 0.01)
        monkeypatch.setattr(watchdog, "STUCK", 0.1)
        with watchdog.Watchdog():
            assert f"at {path}:5" in str(await rig.failure("spin"))
    assert "spin blocked the loop" in caplog.text


def test_the_code_that_killed_the_process_is_known_to_the_next(tmp_path):
    (tmp_path / "deadly.py").write_text("import os; os._exit(9)")
    code = """if True:
        import pathlib, sys
        from lumen.engine.loading.catalog import Catalog
        from lumen.boundary.watchdog import Watchdog
        with Watchdog(pathlib.Path(sys.argv[1], "marker")):
            Catalog([sys.argv[1]])
    """
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode == 9
    with watchdog.Watchdog(tmp_path / "marker") as first:
        assert first.culprit == str(tmp_path / "deadly.py")
        assert Catalog([tmp_path], skip={first.culprit: "crashed"}).failures == {first.culprit: "crashed"}
    with watchdog.Watchdog(tmp_path / "marker") as second:
        assert second.culprit is None


@pytest.mark.parametrize(
    ("loose", "mode"), [("code", 0o777), ("code", 0o1777), ("code/fine.py", 0o664), (".", 0o777)]
)
def test_a_system_daemon_refuses_code_that_others_can_change(tmp_path, loose, mode):
    (tmp_path / "code").mkdir(0o755)
    write(tmp_path / "code", "Fine", "pass").chmod(0o644)
    assert "fine" in Catalog([tmp_path / "code"], system=True).scenes
    (tmp_path / loose).chmod(mode)
    with pytest.raises(InputError, match=f"other users can write to {os.path.normpath(tmp_path / loose)},"):
        Catalog([tmp_path / "code"], system=True)
