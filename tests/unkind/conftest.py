from tests.lp3952.bench import one_catalog  # noqa: F401
