import os
import sys

import pytest
from hypothesis import settings

from tests.support import END_TO_END, SAMPLE, write

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the tests that would skip")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"would skip: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """The temporary folder that all the workers of this run share."""
    top = tmp_path_factory.getbasetemp()
    return top.parent if "PYTEST_XDIST_WORKER" in os.environ else top


@pytest.fixture(autouse=True)
def share_the_machine(request, shared_folder):
    """Keep the other workers idle during a test that is marked `alone`."""
    if os.name == "nt":  # no such test runs there
        yield
        return
    import fcntl

    is_alone = request.node.get_closest_marker("alone")
    with open(shared_folder / "machine.lock", "w") as machine:
        # A waiting test holds the queue, so that no later test can overtake it.
        with open(shared_folder / "queue.lock", "w") as queue:
            fcntl.flock(queue, fcntl.LOCK_EX)
            fcntl.flock(machine, fcntl.LOCK_EX if is_alone else fcntl.LOCK_SH)
        yield
        fcntl.flock(machine, fcntl.LOCK_UN)  # a forked child may still have the file open


@pytest.fixture(scope="session", autouse=True)
def own_environment(shared_folder):
    # The workers share one cache, as graders may, and spare each run a version manager's shim.
    os.environ["XDG_CACHE_HOME"] = str(shared_folder / "cache")
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    os.environ.pop("DREAMING_TEMPLATE", None)
    for variable in ("CC", "CXX", "PYTHONDONTWRITEBYTECODE"):  # the last slows every start
        os.environ.pop(variable, None)


@pytest.fixture(autouse=True)
def real_processes_for_end_to_end_tests(request, monkeypatch):
    if request.node.get_closest_marker("end_to_end"):
        monkeypatch.setenv(END_TO_END, "1")


@pytest.fixture
def sample(tmp_path):
    """Make a test folder with the statement's sample alone."""
    write(tmp_path / "cases" / "sample.out", "18\n")
    return write(tmp_path / "cases" / "sample.in", SAMPLE).parent
