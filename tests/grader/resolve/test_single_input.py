import pytest

from grader.resolve.planned_tasks import HomeTestsPlan
from tests.library import loader_for
from tests.support import write


@pytest.mark.parametrize("setting", [None, "tolerance", "checker"])
def test_a_single_input_is_dreamings_unless_its_outputs_are_checked_otherwise(sample, setting):
    values = {"tolerance": 1e-6, "checker": write(sample.parent / "check.py", "")}
    scratch = write(sample.parent / ".scratch" / "empty", "").parent
    planned = loader_for(
        sample / "sample.in", scratch, **{key: values[key] for key in values if key == setting}
    )
    assert isinstance(planned, HomeTestsPlan) == (setting is None)
