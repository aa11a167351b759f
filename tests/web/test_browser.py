"""The page in Debian's Chromium."""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from anyio.from_thread import start_blocking_portal
from playwright.sync_api import expect, sync_playwright

from lumen.daemon.server import Options, open_daemon
from lumen.preview.web.link import Link
from tests import needs
from tests.web.serving import PATIENCE, open_site

# Places in the picture, as shares of its width and height.
STATUS, SCREEN, ONLY_LAMP = (0.323, 0.175), (0.5, 0.45), (0.5, 0.4)
PIXEL = """([x, y]) => {
  const canvas = document.querySelector("#device");
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.drawImage(canvas, -Math.round(x * canvas.width), -Math.round(y * canvas.height));
  return [...pen.getImageData(0, 0, 1, 1).data];
}"""
MARKUP = "<img src=x onerror=alert(1)>"
SCENE = f'''
from typing import Literal
from lumen import Palette, Scene, Stage

class Odd(Scene):
    """{MARKUP}"""
    word: Literal["plain", "{MARKUP}"] = "plain"
    fail: bool = False

    async def run(self, stage: Stage) -> None:
        if self.fail:
            raise ValueError(self.word)
        await stage.light("lamp").play("lime")

class Tinted(Scene):
    palette: Palette = Palette("sunset")

    async def run(self, stage: Stage) -> None:
        stage.light("all").show(self.palette.at(0))
        await stage.forever()
'''

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser():
    path = needs.program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@contextmanager
def visiting(browser, address, width=1100, height=700, **options):
    """A page, which must keep its console clean and ask no other server for anything."""
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        page, complaints = context.new_page(), []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url.startswith(address) or complaints.append(request.url))
        page.goto(address)
        expect(page.locator("#link")).to_have_text("Live")
        yield page
        assert not complaints


def wait_for_pixel(page, place, test):
    for _ in range(10 * PATIENCE):
        if test(*(pixel := page.evaluate(PIXEL, place))[:3]):
            return pixel
        page.wait_for_timeout(100)
    raise AssertionError(f"the pixel stayed at {pixel}")


class Attached:
    """The server and a daemon, in a thread of this process."""

    def __init__(self, portal, socket, options, stack):
        self._open = lambda: portal.wrap_async_context_manager(open_daemon(socket, options))
        self._running = stack.enter_context(ExitStack())
        self.start_daemon()
        self.address = str(
            stack.enter_context(portal.wrap_async_context_manager(open_site(Link(socket)))).base_url
        )

    def start_daemon(self):
        self.daemon = self._running.enter_context(self._open())

    def stop_daemon(self):
        self._running.close()


@pytest.fixture
def attached(socket, board, tmp_path):
    (tmp_path / "odd.py").write_text(SCENE)
    with start_blocking_portal() as portal, ExitStack() as stack:
        yield Attached(portal, socket, Options(board=board, folders=(tmp_path,)), stack)


@pytest.fixture
def command(socket, tmp_path):
    """The address that `lumen web` prints when no daemon runs. Ctrl-C must end it cleanly, leaving nothing."""
    line = [sys.executable, "-m", "lumen", "web", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, env={**os.environ, "TMPDIR": str(socket.parent)}, **pipes) as process:
        try:
            yield process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            _, said = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 0
    assert "Traceback" not in said
    assert not list(socket.parent.iterdir())


def test_an_effect_a_scene_and_the_lux_slider_change_the_lights(browser, command):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[-\w]{22,}/", command)
    with visiting(browser, command, permissions=["clipboard-read", "clipboard-write"]) as page:
        page.get_by_role("button", name="All off").click()
        wait_for_pixel(page, STATUS, lambda *rgb: max(rgb) < 80)

        page.get_by_role("tab", name="Effects").click()
        text, card = page.get_by_role("textbox", name="Effect"), page.locator("[data-chip=lp5521]")
        text.fill("blink(bleu, on=2)")
        expect(page.locator("#effect-problem")).to_contain_text('did you mean "blue"?')
        expect(page.locator("#effect-problem mark")).to_have_text("bleu")
        text.fill("blink(blue, on=2)")
        expect(page.locator(".plan[aria-busy=false] .badge")).to_have_count(4)
        expect(card.locator(".badge")).to_have_text("program")
        expect(page.locator("[data-chip=lp55281] .badge")).to_have_text("stream")
        card.get_by_role("button", name="Copy Python").click()
        expect(card.get_by_role("button", name="Copied")).to_be_attached()
        assert "blink('blue', on=2" in page.evaluate("navigator.clipboard.readText()")
        card.get_by_role("button", name="Play").click()
        wait_for_pixel(page, STATUS, lambda r, g, b: b > 240 and r < 20)

        page.get_by_role("tab", name="Scenes").click()
        form = page.get_by_role("form", name="charging")
        form.get_by_role("textbox", name="color", exact=True).fill("lime")
        form.get_by_role("spinbutton", name="period").fill("2")
        form.get_by_role("button", name="Start").click()
        wait_for_pixel(page, STATUS, lambda r, g, b: g > 150 and r < 40 and b < 40)

        page.get_by_role("tab", name="Lights").click()
        claims = page.locator("[data-light=status] .claims code")
        expect(claims).to_have_text([re.compile("breathe"), re.compile("blink")])
        page.get_by_role("button", name="All off").click()
        *_, before, _ = wait_for_pixel(page, SCREEN, lambda r, g, b: b > 60)
        page.get_by_role("slider", name="Ambient light").press("End")
        wait_for_pixel(page, SCREEN, lambda r, g, b: b > before + 50)

        page.get_by_role("button", name="power").click()
        expect(page.locator("[data-job=notification]")).to_be_visible()


def test_names_and_errors_stay_text_and_the_page_reconnects(browser, attached):
    with visiting(browser, attached.address) as page:
        page.get_by_role("tab", name="Scenes").click()
        form = page.get_by_role("form", name="odd")
        expect(form.locator(".about")).to_have_text(MARKUP)
        form.get_by_role("combobox").select_option(MARKUP)
        form.get_by_role("checkbox").check()
        form.get_by_role("button", name="Start").click()
        expect(page.locator("#jobs .problem")).to_contain_text(MARKUP)
        expect(page.locator("body img")).to_have_count(1)  # the logo

        attached.stop_daemon()
        expect(page.locator("#link")).to_contain_text("Reconnecting")
        attached.start_daemon()
        expect(page.locator("#link")).to_have_text("Live")
        expect(form.get_by_role("combobox")).to_have_value(MARKUP)
        form.get_by_role("checkbox").uncheck()
        form.get_by_role("button", name="Start").click()
        wait_for_pixel(page, ONLY_LAMP, lambda r, g, b: g > 240 and r < 20)


def test_a_palette_is_picked_and_an_effect_fades_in_as_a_layer_over_it(browser, attached):
    with visiting(browser, attached.address) as page:
        page.get_by_role("tab", name="Scenes").click()
        form = page.get_by_role("form", name="tinted")
        form.get_by_role("combobox", name="Pick palette").select_option("rainbow")
        expect(form.get_by_role("textbox")).to_have_value("rainbow")
        form.get_by_role("button", name="Start").click()
        wait_for_pixel(page, ONLY_LAMP, lambda r, g, b: r > 240 and g < 20)

        page.get_by_role("tab", name="Effects").click()
        page.get_by_role("textbox", name="Effect").fill("gradient(fire)")
        page.get_by_role("button", name="Palette ocean").click()
        expect(page.get_by_role("textbox", name="Effect")).to_have_value("gradient(ocean)")
        for label, value in {"Priority": "5", "Transition": "3", "Opacity": "50"}.items():
            page.get_by_role("spinbutton", name=label).fill(value)
        page.get_by_role("combobox", name="Blend").select_option("add")
        page.get_by_role("button", name="Play", exact=True).click()

        page.get_by_role("tab", name="Lights").click()
        top = page.locator("[data-light=lamp] .claims li").first
        expect(top).to_contain_text("priority 5 · opacity 50 % · blend add")
        expect(top.locator(".share")).to_have_text(
            re.compile("^[34]. %")
        )  # on its way, with no news from the daemon
        expect(top.locator(".share")).to_have_text("50 %")
        wait_for_pixel(page, ONLY_LAMP, lambda r, g, b: r > 240 and 120 < b < 135)  # red, and half of blue
        page.locator("#device").hover(
            position={"x": page.locator("#device").bounding_box()["width"] / 2, "y": 50}
        )
        expect(page.locator("#device")).to_have_attribute("title", "lamp")


def test_on_a_phone_by_keyboard_with_reduced_motion(browser, attached):
    with visiting(browser, attached.address, 360, 740, reduced_motion="reduce") as page:

        def fits():
            return page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.keyboard.press("Tab")
        page.keyboard.press("ArrowLeft")
        expect(page.locator("output[for=dimmer]")).to_have_text("99 %")
        assert fits()

        # A fast blink shows as its mean, which is half the current: level 188.
        play = {"light": "lamp", "effect": "blink(red, on=0.17)"}
        assert page.request.post(f"{attached.address}api/daemon/play", data=play).ok
        wait_for_pixel(page, ONLY_LAMP, lambda r, g, b: 130 < r < 235)
        assert attached.daemon.engine.dimmer == 0.99

        page.get_by_role("tab", name="Lights").press("End")
        expect(page.get_by_role("form", name="odd")).to_be_visible()
        assert fits()
        page.keyboard.press("ArrowLeft")
        expect(page.locator("[data-stage=adc] .reading")).to_contain_text("%")
        page.get_by_role("radio", name="Frequency").press("ArrowLeft")
        expect(page.get_by_role("row", name="AUDIO_SYNC_CTRL1")).to_contain_text("0x0C")
        expect(page.locator("[data-stage=bands]")).to_be_hidden()
        assert fits()

        page.get_by_role("radio", name="Groove").press("ArrowLeft")
        page.get_by_label("Audio file").set_input_files({"name": MARKUP, "mimeType": "", "buffer": b"words"})
        expect(page.locator("#audio-problem")).to_contain_text(f"{MARKUP}: cannot be read")
