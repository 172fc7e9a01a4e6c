from pathlib import Path

import pytest

from grader.judge.author_solutions import EVERY_CASE_ONCE, ONLY_THE_SCORE, _select_cases_to_verify
from grader.task.labels import AuthorSolution, Expectation, ExpectationLevel
from grader.task.programs import ProgramFiles


@pytest.mark.parametrize(
    ("levels", "selection"),
    [
        (["cases"], EVERY_CASE_ONCE),
        (["whole", "cases"], EVERY_CASE_ONCE),
        (["whole", "subtasks"], ONLY_THE_SCORE),
        ([], ONLY_THE_SCORE),
    ],
)
def test_every_case_runs_if_any_part_of_a_label_is_about_single_cases(levels, selection):
    expectations = tuple(Expectation("label", ExpectationLevel(level)) for level in levels)
    author = AuthorSolution("a.py", ProgramFiles(Path("a.py")), "label", expectations)
    assert _select_cases_to_verify(author) is selection
