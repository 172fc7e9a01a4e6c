import pytest

from grader.stress import illegal_tests, input_tester
from tests.grader.stress.made_up import MadeUpValidators


@pytest.fixture
def made_up_validators(monkeypatch):
    for module in (input_tester, illegal_tests):
        monkeypatch.setattr(module, "ValidatorRunner", MadeUpValidators)
