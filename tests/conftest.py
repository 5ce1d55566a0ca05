import signal

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import adaw

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# These two are too slow for thousands of evaluations a test: test_gp.py tries them.
@pytest.fixture(params=[name for name in adaw.ALGORITHMS if name not in ("adaw-gp", "auto")])
def algorithm(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(autouse=True)
def no_rescue(monkeypatch):
    """A test that is slow, and raises on purpose, is not to leave a file in the checkout."""
    monkeypatch.setattr("adaw.extras._driver.run.rescue.WORTH_SAVING", 1e9)


@pytest.fixture
def ctrl_c():
    """Let SIGINT interrupt, even where a shell started us in the background with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
