"""The daemon carries no OpenSSL, and yet a plugin's TLS works."""

import subprocess
import sys

import pytest

from tests.needs import program

START = """
import sys
from lumen.daemon.system.lazy_ssl import defer_ssl
defer_ssl()
import asyncio, anyio, anyio._backends._asyncio, ssl
assert "_ssl" not in sys.modules
"""

CONVERSATION = """
async def echo(reader, writer):
    writer.write(await reader.readexactly(5))
    await writer.drain()

async def main():
    serving = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    serving.load_cert_chain("cert.pem", "key.pem")
    trusting = ssl.create_default_context(cafile="cert.pem")
    await asyncio.start_unix_server(echo, "socket", ssl=serving)

    reader, writer = await asyncio.open_unix_connection("socket", ssl=trusting, server_hostname="lamp")
    writer.write(b"hello")
    assert await reader.readexactly(5) == b"hello"

    from anyio.streams.tls import TLSStream
    stream = await TLSStream.wrap(await anyio.connect_unix("socket"), hostname="lamp", ssl_context=trusting)
    await stream.send(b"again")
    assert await stream.receive() == b"again"

    try:
        await asyncio.open_unix_connection("socket", ssl=True, server_hostname="lamp")
    except ssl.SSLCertVerificationError:
        print("done")

anyio.run(main)
"""

FIRST_USES = {
    "a name": "from ssl import SSLContext; import _ssl; assert issubclass(SSLContext, _ssl._SSLContext)",
    "a setting": "ssl.PEM_HEADER = 'mine'; ssl.SSLError; assert ssl.PEM_HEADER == 'mine'",
}


def run(code, folder):
    done = subprocess.run([sys.executable, "-c", START + code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_asyncio_and_anyio_speak_tls_and_check_certificates(tmp_path):
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    names = "-subj /CN=lamp -addext subjectAltName=DNS:lamp"
    command = [program("openssl", "openssl"), *options.split(), *names.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert run(CONVERSATION, tmp_path) == "done\n"


@pytest.mark.parametrize("use", FIRST_USES.values(), ids=FIRST_USES)
def test_the_first_use_meets_the_real_module(tmp_path, use):
    run(use, tmp_path)
