from tests.daemon.conftest import home  # noqa: F401 - keeps every test here away from a real daemon
