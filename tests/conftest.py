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


@pytest.fixture(scope="session", autouse=True)
def own_environment(tmp_path_factory):
    top = tmp_path_factory.getbasetemp()
    # The workers share one cache, as graders may, and spare each run a version manager's shim.
    shared = top.parent if "PYTEST_XDIST_WORKER" in os.environ else top
    os.environ["XDG_CACHE_HOME"] = str(shared / "cache")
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
