from tests.daemon.conftest import home, served  # noqa: F401 - `home` keeps every test here away from a real daemon
