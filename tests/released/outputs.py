"""The keys and types of the JSON that the commands, the socket and the web routes really give."""

import json
import socket
import subprocess
import sys
import wave
from collections import defaultdict
from urllib.request import ProxyHandler, build_opener

import numpy as np
from click.testing import CliRunner

from lumen.cli import main
from tests.daemon.home import ONE_CHIP, PATIENCE, request, scene

# Under these keys stand tables whose own keys are names from the board, or from what is playing.
_TABLES = {
    "buttons",
    "chips",
    "failures",
    "fields",
    "groups",
    "hidden",
    "inputs",
    "jobs",
    "lights",
    "why_not",
}
_TYPES = {bool: "bool", int: "number", float: "number", str: "text", list: "list", dict: "object"}

# In an order in which each succeeds. The web page has a route for those of `_WEB_METHODS`.
_CALLS = {
    "play": {"light": "status", "effect": "blink(red)", "name": "mine"},
    "start": {"scene": "charging"},
    "status": {},
    "scenes": {},
    "board": {},
    "dim": {"level": 0.5},
    "emit": {"name": "hello"},
    "sim": {"lux": 5},
    "reload": {},
    "stop": {"name": "mine"},
    "wait": {"name": "mine"},
    "off": {},
}
_WEB_METHODS = ("play", "start", "status", "dim", "emit", "sim", "stop", "off")


def json_surface(home):
    home.write("scenes/fails.py", scene("Fails", "await stage.after(0.5); raise RuntimeError"))
    home.spawn()
    home.client()
    types = defaultdict(lambda: defaultdict(set))
    for source in (_commands, _protocol, _web):
        for owner, name, value in source(home):
            _note(types, owner, name, value)
    return {
        owner: {name: " ".join(["json", *sorted(found)]) for name, found in members.items()}
        for owner, members in types.items()
    }


def _note(types, owner, name, value):
    types[owner][name] |= set() if value is None else {_TYPES[type(value)]}
    if isinstance(value, list):
        for item in value:
            _note(types, owner, f"{name}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            _note(types, f"{owner}.{name}", "*" if name in _TABLES else key, item)


def _commands(home):
    def lumen(*words):
        result = CliRunner().invoke(main, list(map(str, words)))
        assert result.exit_code == 0, result.output
        return result.stdout

    sound, trace = _clicks(home.folder / "clicks.wav"), home.folder / "trace.jsonl"
    lumen("start", "charging")
    for words in (
        ("analyze", sound),
        ("check",),
        ("compile", "status", "breathe(red)"),
        ("compile", "ring", "breathe(red)"),
        ("scenes",),
        ("selftest", "--simulate"),
        ("status",),
    ):
        yield "commands", words[0], json.loads(lumen(*words, "--json"))
    yield "commands", "probe", json.loads(lumen("probe", "--json"))["indicator"]
    yield "commands", "regs", json.loads(lumen("regs", "indicator", "--json"))["ENABLE"]
    lumen("render", "status", "red", "--duration", 0.1, "-o", home.folder / "out.csv", "--trace", trace)
    yield "commands", "trace", json.loads(trace.read_text().splitlines()[0])
    yield "commands", "decode", json.loads(lumen("decode", trace, "--json").splitlines()[0])
    yield "commands", "watch", json.loads(_first_line(home, "watch", "board"))


def _protocol(home):
    connection = home.enter_context(socket.socket(socket.AF_UNIX))
    connection.settimeout(PATIENCE)
    connection.connect(str(home.socket))
    lines, topics = home.enter_context(connection.makefile("rb")), {}

    def read():
        if "method" in (message := json.loads(lines.readline())):
            topics.setdefault(message["method"], message["params"])
        return message

    def ask(message):
        connection.sendall((message if isinstance(message, str) else json.dumps(message)).encode() + b"\n")
        while "method" in (answer := read()):
            pass
        return answer

    watched = ["status", "board", "light", "events", "bus"]
    for method, params in {"watch": {"topics": watched}, **_CALLS}.items():
        yield "methods", method, ask(request(method, **params))["result"]
    while len(topics) < len(watched):
        read()
    yield from (("topics", topic, topics[topic]) for topic in watched)
    ask(request("start", scene="fails"))
    board = home.write("board.toml", ONE_CHIP.replace('"sim"', '"i2c:999"'))
    for mistake, message in {
        "not-json": "{",
        "not-a-request": "{}",
        "no-such-method": request("nothing"),
        "bad-parameter": request("dim", level="high"),
        "failed": request("wait", name="fails"),
        "no-hardware": request("reload"),
        "past-a-limit": request("emit", name="deep", data={"deep": json.loads("[" * 40 + "]" * 40)}),
    }.items():
        error = ask(message)["error"]
        yield "errors", f"{mistake}={error['code']}", error["message"]
    board.unlink()
    ask(request("reload"))
    ask(request("off"))


def _web(home):
    address, opener = _first_line(home, "web", "--port", "0").strip(), build_opener(ProxyHandler({}))

    def fetch(path, data=None):
        return home.enter_context(opener.open(address + path, data, PATIENCE))

    def post(path, data):
        answer = json.load(
            fetch(f"api/{path}", data if isinstance(data, bytes) else json.dumps(data).encode())
        )
        assert "error" not in answer, answer
        return answer["result"]

    def events(path, *names):
        lines, found = fetch(f"api/{path}"), {}
        while not found.keys() >= set(names):
            if (line := next(lines).decode()).startswith("event: "):
                found.setdefault(line[7:].strip(), json.loads(next(lines).removeprefix(b"data: ")))
        return {name: found[name] for name in names}

    yield "web", "/", fetch("").read().decode()
    for method in _WEB_METHODS:
        yield "web", f"/api/daemon/{method}", post(f"daemon/{method}", _CALLS[method])
    yield "web", "/api/check", post("check", {"effect": "blink("})
    yield "web", "/api/preview", post("preview", {"light": "status", "effect": "blink(red)", "engine": None})
    yield "web", "/api/upload", post("upload?name=clicks.wav", (home.folder / "clicks.wav").read_bytes())
    yield "web", "/api/live", events("live", "board", "scenes", "status", "light")
    yield "web", "/api/bench", (bench := events("bench?source=groove", "opened", "health", "columns"))
    knobs = {"mode": "amplitude", "response": "wide", "mapping": "partial", "speed": "fast", "agc": False}
    yield "web", "/api/bench/KEY", post(f"bench/{bench['opened']}", {**knobs, "gain": 3})


def _first_line(home, *words):
    """Of a command that runs on until the test ends."""
    process = home.spawn(*words, command=(sys.executable, "-m", "lumen"), stdout=subprocess.PIPE, text=True)
    home.callback(process.wait, PATIENCE)
    home.callback(process.terminate)
    return process.stdout.readline()


def _clicks(path):
    """Eight seconds at 120 beats a minute."""
    t = np.arange(8 * 16_000) / 16_000
    samples = np.random.default_rng(0).uniform(-20_000, 20_000, len(t)) * np.exp(-40 * (t % 0.5))
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 16_000, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    return path
