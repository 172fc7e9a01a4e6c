"""What a multi-pass task cannot go with is refused by name."""

import pytest

from grader.common.errors import GraderError
from tests.library import load_files
from tests.packages import KATTIS_VALIDATOR, RIGHT, kattis_new, make
from tests.support import refusal

VALIDATOR = {"output_validator/v.py": KATTIS_VALIDATOR}


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (["multi-pass"], "tolerance: 0.001"),
        (["multi-pass"], "checker: none"),
        (["multi-pass"], "checker_protocol: cms"),
        (["multi-pass", "interactive"], "checker: output_validator/v.py"),
    ],
)
def test_nothing_but_its_validator_may_judge_the_passes(kind, settings, tmp_path):
    with pytest.raises(GraderError, match="only its Kattis validator can judge"):
        load_files(tmp_path, kattis_new(kind) | VALIDATOR | {"dreaming.yaml": settings})


def test_a_model_solution_makes_no_answer_for_several_passes(tmp_path):
    files = kattis_new(["multi-pass"]) | VALIDATOR | {"submissions/accepted/a.py": RIGHT}
    make(tmp_path / "add", files)
    make(tmp_path, {"mine.py": RIGHT, "my.in": "8 9\n"})
    error = refusal("run", "mine.py", "my.in", "--tests", "add", cwd=tmp_path)
    assert "cannot make an answer for a multi-pass task" in error
