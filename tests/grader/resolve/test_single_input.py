import pytest

from grader.resolve.planned_tasks import HomeTestsPlan
from tests.library import loader_for
from tests.support import write


@pytest.mark.parametrize("setting", [None, "tolerance", "checker"])
def test_any_single_input_is_dreamings_unless_its_output_is_checked_otherwise(setting, tmp_path):
    write(tmp_path / "tests" / "1.out", "0.5\n")
    test = write(tmp_path / "tests" / "1.in", "1 2\n")
    scratch = write(tmp_path / "scratch" / "empty", "").parent
    values = {"tolerance": 1e-6, "checker": write(tmp_path / "check.py", "")}
    planned = loader_for(test, scratch, **({setting: values[setting]} if setting else {}))
    assert isinstance(planned, HomeTestsPlan) == (setting is None)
