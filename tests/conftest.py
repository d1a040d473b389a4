import math
import os
import random

import numba
import pytest
from hypothesis import HealthCheck, settings

from biomul._frontends.cli.main import main
from biomul._runtime import deadline
from biomul._runtime.budget import LEFT, STOPPED, new_budget
from biomul._runtime.workers.schedule import available_cores

os.environ["MPLBACKEND"] = "agg"
# Most tests are small enough to be interpreted, here and in the processes that they start.
os.environ["BIOMUL_ALWAYS_COMPILE"] = "1"

EXAMPLES = int(os.environ.get("BIOMUL_EXAMPLES", 25 if numba.config.DISABLE_JIT else 100))
settings.register_profile(
    "seeded",
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """``-n auto`` would count the cores of the machine, and not those of a container or job."""
    return available_cores()


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of their making, and all of xdist's workers must find the same ids."""
    return argname if isinstance(val, bytes) else None


def pytest_runtest_setup(item):
    if numba.config.DISABLE_JIT and item.get_closest_marker("compiled"):
        pytest.skip("too slow with the JIT off")


@pytest.fixture(autouse=True, scope="session")
def time_stands_still():
    """No time limit above 0 ever passes by itself, so no result depends on the machine's speed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deadline.CLOCK, "now", lambda: 0.0)
        yield


@pytest.fixture
def time_ends_after(monkeypatch):
    """Let every time limit pass once a search has done so many units of work."""

    def run(self, kernel, *args):
        budget = new_budget(left(self))
        result = kernel(*args, budget)
        if result == STOPPED:
            self.reserve(math.inf)
            raise deadline.TimeUp
        self.left = budget[LEFT]
        return result

    def left(self):
        return getattr(self, "left", allowed[0]) if self.remaining() < math.inf else 1 << 62

    def limit(work):
        allowed[0] = work
        monkeypatch.setattr(deadline.Deadline, "run", run)

    allowed = [0]
    return limit


@pytest.fixture
def rng():
    return random.Random(1)


@pytest.fixture
def write(tmp_path):
    """Make a file of some text or bytes."""

    def write(content, name="trees.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def cli(capsys):
    """Run the command line; return its status, its output and its messages."""

    def cli(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return cli
