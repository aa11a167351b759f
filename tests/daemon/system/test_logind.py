"""Sleep and resume, with a stand-in for logind on a private dbus-daemon."""

import os
import select
import subprocess
from contextlib import closing

import anyio
import pytest
from jeepney import (
    DBusAddress,
    HeaderFields,
    MessageType,
    message_bus,
    new_error,
    new_method_return,
    new_signal,
)
from jeepney.io.blocking import open_dbus_connection

from lumen.daemon.system.logind import follow_sleep
from tests.daemon.home import PATIENCE
from tests.needs import program

pytestmark = pytest.mark.anyio

MANAGER = DBusAddress("/org/freedesktop/login1", interface="org.freedesktop.login1.Manager")
POLICY = """<busconfig><listen>{}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@pytest.fixture
def anyio_backend():
    return "asyncio"


class Logind:
    def __init__(self, home):
        address = home.environment["DBUS_SYSTEM_BUS_ADDRESS"]
        (config := home.folder / "bus.conf").write_text(POLICY.format(address))
        command = (program("dbus-daemon", "dbus-daemon"), "--nofork", "--print-address", "--config-file")
        self.bus = home.spawn(config, command=command, stdout=subprocess.PIPE)
        self.bus.stdout.readline()
        self.stranger = home.enter_context(closing(open_dbus_connection(address)))
        self._connection = home.enter_context(closing(open_dbus_connection(address, enable_fds=True)))
        self._connection.send_and_get_reply(message_bus.RequestName("org.freedesktop.login1"))

    async def _request_for_a_lock(self):
        while (
            call := await anyio.to_thread.run_sync(self._next)
        ).header.message_type != MessageType.method_call:
            pass
        assert (call.header.fields[HeaderFields.member], call.body[0], call.body[3]) == (
            "Inhibit",
            "sleep",
            "delay",
        )
        return call

    async def refuse_a_lock(self):
        """As logind does when there is no polkitd to ask."""
        refusal = ("org.freedesktop.DBus.Error.AccessDenied", "s", ("Permission denied",))
        self._connection.send(new_error(await self._request_for_a_lock(), *refusal))

    async def grant_a_lock(self):
        """Returns the end of a pipe, which is readable once the daemon has let go."""
        call = await self._request_for_a_lock()
        self.client = call.header.fields[HeaderFields.sender]
        ours, theirs = os.pipe()
        self._connection.send(new_method_return(call, "h", (theirs,)))
        os.close(theirs)
        return os.fdopen(ours)

    def announce(self, sleeping):
        self._connection.send(new_signal(MANAGER, "PrepareForSleep", "b", (sleeping,)))

    def _next(self):
        return self._connection.receive(timeout=PATIENCE)


async def engines(served):
    runners = served.daemon.engine.runners.values()
    await served.daemon.changes.wait_until(lambda _: all(one.settled and not one.fault for one in runners))
    lights = (await served.client.status()).lights
    return lights["status"].engine, lights["left"].engine, lights["ring1"].engine


async def test_row_10_lights_need_no_host_in_sleep_and_are_restored_after_it(home, monkeypatch):
    monkeypatch.setattr("lumen.daemon.system.logind._PATIENCE", PATIENCE)
    logind = Logind(home)
    async with home.serve() as served, anyio.create_task_group() as tasks:
        tasks.start_soon(follow_sleep, served.daemon)
        await served.client.play("status", "red")
        await served.client.play("left", "blink(blue, on=0.1, off=0.9)", engine="stream")
        await served.client.play("ring1", "blink(red)")
        for _ in range(2):
            with await logind.grant_a_lock() as lock:
                assert await engines(served) == ("static", "stream", "stream")
                assert served.ma_now("status") == (10, 0, 0)
                assert not select.select([lock], [], [], 0)[0]
                logind.announce(True)
                await anyio.wait_readable(lock)
            assert all(runner.settled for runner in served.daemon.engine.runners.values())
            assert await engines(served) in [("static", native, "static") for native in ("blink", "pattern")]
            served.brown_out("indicator")
            logind.announce(False)
        tasks.cancel_scope.cancel()


async def test_only_logind_can_put_the_lights_to_sleep_and_a_lost_bus_wakes_them(home, caplog):
    logind = Logind(home)
    async with home.serve() as served, anyio.create_task_group() as tasks:
        tasks.start_soon(follow_sleep, served.daemon)
        with await logind.grant_a_lock() as lock:
            for address in ({}, {HeaderFields.destination: logind.client}):
                (false_alarm := new_signal(MANAGER, "PrepareForSleep", "b", (True,))).header.fields.update(
                    address
                )
                logind.stranger.send(false_alarm)
            logind.stranger.send_and_get_reply(message_bus.GetId())
            await anyio.sleep(0.05)
            assert not (await served.client.status()).asleep
            logind.announce(True)
            await anyio.wait_readable(lock)
        logind.bus.kill()
        await served.daemon.changes.wait_until(lambda _: not served.daemon.asleep)
        assert "logind cannot be reached" in caplog.text
        tasks.cancel_scope.cancel()


async def test_a_refused_lock_is_put_down_to_polkit_and_sleep_is_followed_without_it(home, caplog):
    logind = Logind(home)
    async with home.serve() as served, anyio.create_task_group() as tasks:
        tasks.start_soon(follow_sleep, served.daemon)
        await logind.refuse_a_lock()
        logind.announce(True)
        with anyio.fail_after(PATIENCE):
            await served.daemon.changes.wait_until(lambda _: served.daemon.asleep)
        logind.announce(False)
        await logind.refuse_a_lock()
        logind.announce(False)
        with await logind.grant_a_lock():
            assert not served.daemon.asleep
        tasks.cancel_scope.cancel()
    assert caplog.text.count("install polkitd") == 1
    assert "cannot be reached" not in caplog.text
