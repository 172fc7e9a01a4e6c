import pytest

from grader.stress import failure, illegal_tests, input_tester
from tests.grader.stress.made_up import MadeUpValidators


@pytest.fixture
def made_up_validators(monkeypatch):
    for module in (input_tester, illegal_tests):
        monkeypatch.setattr(module, "ValidatorRunner", MadeUpValidators)


@pytest.fixture
def small_screen(monkeypatch):
    """Make a screen hold 40 bytes, so that an input of 20 numbers counts as large."""
    monkeypatch.setattr(failure, "SCREEN_COLUMNS", 2)
