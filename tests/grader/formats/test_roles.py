"""Guessing from its path whether an author's solution is correct."""

import pytest

from grader.formats.roles import _guess_label_and_correctness


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("solutions/sol.cpp", ("", True)),
        ("solutions/road.cpp", ("", True)),
        ("solutions/accepted/ann.cpp", ("accepted", True)),
        ("solutions/ann.cpp", ("", False)),
        ("solutions/wrong/sol.cpp", ("", False)),
        ("solutions/accepted/slow.cpp", ("", False)),
    ],
)
def test_a_word_for_a_wrong_solution_in_the_name_or_the_folder_wins(path, expected):
    assert _guess_label_and_correctness(path, "road") == expected
