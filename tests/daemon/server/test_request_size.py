"""However much work a client asks for, the loop keeps turning and the daemon's memory stays within its budget."""

import os
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import anyio
import pytest

from lumen import InputError
from lumen.daemon.client import connect
from lumen.daemon.protocol.wire import LimitError
from tests.daemon.home import PATIENCE, TWO_LIGHTS, channels, running, until
from tests.daemon.server.heavy import comets, keyframes, many_lights, morse, programs, scaled, squeezed

pytestmark = pytest.mark.anyio

# On virtual time, what would go to a thread is done on the loop.
on_real_time = pytest.mark.parametrize("anyio_backend", ["asyncio"])

BUDGET = 32 << 20  # bytes
LONGEST_TURN = 200_000  # calls and returns on the loop's thread; a desktop makes that many in about 20 ms


def resident(process="self"):
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


@asynccontextmanager
async def no_long_turn():
    """Fails if the loop's thread works for long without coming back to a task that ticks."""
    turns = [0]

    def count(*_):
        turns[-1] += 1

    async def tick():
        while True:
            await anyio.sleep(0.005)
            turns.append(0)

    sys.setprofile(count)
    try:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(tick)
            yield
            await anyio.sleep(0.3)  # work may follow the answer
            tasks.cancel_scope.cancel()
    finally:
        sys.setprofile(None)
    assert max(turns) < LONGEST_TURN


@on_real_time
async def test_an_effect_that_would_be_too_large_is_refused_before_it_is_built(served):
    effect = f"sequence({','.join(scaled(morse(1000, n), 21) for n in range(10))})"
    async with no_long_turn():
        with pytest.raises((InputError, LimitError)):
            await served.client.play("status", effect)


HEAVY = {
    "fast blink": ("ring", "blink(0.004)"),
    "fastest blink": ("ring", "blink(0.004, on=0.001)"),
    "dim rainbow": ("ring", "scale(rainbow(period=0.01), level=0.004)"),
    "scaled morse": ("ring1", scaled(morse(1000), 21)),
    "long keyframes": ("ring1", keyframes(19_000)),
    "chase of keyframes": ("ring", f"chase({keyframes(19_000)})"),
    "comets": ("all", comets(50)),
    "list of programs": ("status", "[program(r='017F817F0000', g='027F82030000', b='057F4D0085FF0000')]"),
    "flat list": ("ring1", f"solid([{'0,' * 120_000}])"),
    "unused arguments": ("ring1", f"solid({','.join(morse(1000, n) for n in range(40))})"),
}


@on_real_time
@pytest.mark.parametrize(("light", "effect"), HEAVY.values(), ids=HEAVY)
async def test_the_loop_keeps_turning_while_a_heavy_effect_is_played_or_refused(served, light, effect):
    await served.client.play("ring", "breathe(red)", duration=0.01)  # loads the compiler
    async with no_long_turn():
        with suppress(InputError, LimitError):
            await served.client.play(light, effect)


@on_real_time
async def test_the_loop_keeps_turning_while_a_scenes_heavy_parameter_is_read(home):
    code = "from lumen import *\nclass Mine(Scene):\n    parts: list[Effect]\n    async def run(self, stage): pass"
    home.write("scenes/mine.py", code)
    async with home.serve() as served, no_long_turn():
        with suppress(InputError, LimitError):
            await served.client.start("mine", {"parts": [morse(1000, n) for n in range(40)]})


@pytest.mark.parametrize(
    ("effect", "complaint"),
    [(comets(200), "on 96 lights this would take about"), (programs(17), "16 different programs")],
    ids=["comets", "programs"],
)
async def test_too_much_work_for_a_large_group_is_refused_before_it_is_done(home, effect, complaint):
    home.write("board.toml", many_lights(24))
    async with home.serve() as served:
        before = resident()
        with pytest.raises(LimitError, match=complaint):
            await served.client.play("all", effect)
        assert resident() - before < BUDGET / 2
        assert await running(served) == set()


async def test_each_lights_share_of_a_spatial_effect_counts_against_the_budget(served):
    for light in ("ring1", "ring"):
        await served.client.play(light, comets(20), name=light)
    jobs = served.daemon.engine.jobs
    assert 3 < jobs["ring"].size / jobs["ring1"].size < 5


async def test_an_effect_counts_against_the_budget_until_it_has_faded_out(served, monkeypatch):
    await served.client.play("ring1", comets(10), name="first")
    monkeypatch.setattr(
        "lumen.daemon.server.budget.MAX_JOB_BYTES", served.daemon.engine.jobs["first"].size * 3 // 2
    )
    await served.client.stop("first", transition=2)
    with pytest.raises(LimitError, match="let their fades end"):
        await served.client.play("ring2", comets(10))
    await anyio.sleep(2.1)
    await served.client.play("ring2", comets(10))


async def test_a_scenes_palettes_count_against_the_budget(home):
    code = (
        "from lumen import *\nclass Mine(Scene):\n    parts: list[Palette]\n    async def run(self, stage):"
    )
    home.write("scenes/mine.py", f"{code} await stage.forever()")
    async with home.serve() as served:
        await served.client.start("mine", {"parts": ["rainbow"] * 100})
        job = served.daemon.engine.jobs["mine"]
        assert job.size > sum(sys.getsizeof(color) for palette in job.runnable.parts for color in palette)


async def test_a_loop_that_is_squeezed_below_a_millisecond_is_refused_in_plain_words(served):
    with pytest.raises(InputError) as refusal:
        await served.client.play("status", squeezed("rainbow(period=1)"))
    assert "IndexError" not in str(refusal.value)
    assert (await served.client.status()).jobs == {}


@pytest.mark.parametrize("light", ["status", "logo", "backlight"])
@pytest.mark.parametrize("shape", ["breathe(red,period=1)", "blink(red)"])
async def test_other_squeezed_loops_play_or_are_refused_but_never_break_a_compiler(served, light, shape):
    with suppress(InputError):
        await served.client.play(light, squeezed(shape), name="mine")
        await anyio.sleep(0.1)
        assert await running(served) == {"mine"}


def test_small_requests_for_large_effects_stay_within_the_budget_and_off_gives_it_back(home):
    """In a new process, because this one has freed memory that the effects would fill unseen."""
    home.write("board.toml", TWO_LIGHTS)
    daemon, client = home.spawn(), home.client()
    client.play("status", "breathe(blue)", priority=9)
    before = resident(daemon.pid)
    for n in range(30):
        with suppress(LimitError):
            client.play("status", f"sequence({morse(830, n)},{morse(830 - n)})")
        assert resident(daemon.pid) - before < 1.5 * BUDGET
    client.off()
    until(lambda: resident(daemon.pid) - before < BUDGET / 2)


async def test_clients_share_one_budget_for_effects_which_stop_and_off_free(home):
    async def play(n, **options):
        await anyio.sleep(2)  # a large message counts as many against the client's rate
        await served.client.play("status", keyframes(19_000, n), **{"name": f"big{n}", **options})

    home.write("board.toml", TWO_LIGHTS)
    async with home.serve() as served:
        await served.client.play("status", "blue", priority=9)
        before = resident()
        with pytest.raises(LimitError):
            for taken in range(1000):
                await play(taken)
                assert resident() - before < 3 * BUDGET
        assert taken >= 2
        assert (len(await running(served)), await channels(served, "status")) == (1 + taken, "b")
        async with connect(home.socket) as other:
            with pytest.raises(LimitError):
                await other.play("logo", keyframes(19_000, taken))
        await served.client.stop("big0")
        await play(0)
        await served.client.off()
        await served.client.play("status", "blue", priority=9)
        await play(1)
        await play(2)


SLOW_CHIP = """
    import pathlib, time
    from lumen import *
    from lumen.chips.lp5521 import LP5521

    class Slow(LP5521, frozen=True, kw_only=True):
        TYPE = 'slow'

        def compile(self, wishes):
            if wishes:
                (here := pathlib.Path(__file__)).with_name('compiling').touch()
                while here.with_name('hold').exists():
                    time.sleep(0.01)
            return super().compile(wishes)

    class Adds(Plugin):
        chips = (Slow,)
"""


@on_real_time
async def test_a_play_is_answered_while_another_chips_compiler_is_still_at_work(home):
    lamp = '[chips.slow]\ntype = "slow"\nbus = "sim"\n[lights.lamp]\nchip = "slow"\noutputs = ["r"]\n'
    home.write("board.toml", TWO_LIGHTS + lamp)
    home.write("plugins/adds.py", SLOW_CHIP)
    answered = []

    async def play(light):
        await served.client.play(light, "breathe(red)")
        answered.append(light)

    async with home.serve() as served, anyio.create_task_group() as tasks:
        hold = home.write("plugins/hold", "")
        try:
            tasks.start_soon(play, "lamp")
            with anyio.fail_after(PATIENCE):
                while not hold.with_name("compiling").exists():
                    await anyio.sleep(0.01)
                await play("status")
        finally:
            hold.unlink()
    assert answered == ["status", "lamp"]
