import pytest

from tests.bridge.traffic import Traffic
from tests.daemon.conftest import home  # noqa: F401 - keeps every test here away from a real daemon
from tests.rigs.session import session_rig


@pytest.fixture
def session(home):  # noqa: F811
    with session_rig() as rig:
        yield rig


@pytest.fixture
async def bus():
    async with Traffic().connected() as traffic:
        yield traffic
