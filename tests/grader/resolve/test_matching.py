"""Which task a name is for."""

import pytest

from dreaming_cli.task.source_signs import detect_source_sign
from grader.resolve.matching import NameMatcher, SourceNames, name_prefixes, without_version
from tests.support import write

TASKS = ("add", "add2", "TwoSum", "main", "1", "сумма")


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("ADD.py", "EXACT add"),
        ("add (1).py", "VERSION add"),
        ("add_final.py", "VERSION add"),
        ("ADD-v2.py", "VERSION add"),
        ("Copy of add.py", "VERSION add"),
        ("addFinal.py", "VERSION add"),
        ("add (2).py", "VERSION add"),
        ("add-2.py", "VERSION add add2"),
        ("add3.py", "VERSION add"),
        ("add2_new.py", "VERSION add2"),
        ("two_sum.py", "VERSION TwoSum"),
        ("Сумма 2.py", "VERSION сумма"),
        ("add_brute.py", "MENTION add"),
        ("add_and_two_sum.py", "MENTION TwoSum add"),
        ("address.py", "NONE"),
        ("p1.py", "NONE"),
        ("try1.py", "NONE"),
        ("12.py", "NONE"),
        ("add/main.py", "EXACT add"),
        ("main/main.py", "EXACT main"),
        ("main/add_final.py", "EXACT add"),
        ("add/1.py", "EXACT 1 add"),
    ],
)
def test_a_path_matches_the_closest_task(path, expected):
    match = NameMatcher({name: name for name in TASKS}).match_path(path)
    assert " ".join([match.closeness.name, *sorted(match.tasks)]) == expected


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.c", "int travelTime(int N, int M, int L, int A[], int B[], int T[])\n{}", "FUNCTION"),
        ("a.cpp", '  # include "../dreaming.h"', "FUNCTION"),
        ("a.pas", "function TravelTime(N, M, L : LongInt; var A, B, T : array of X)", "FUNCTION"),
        ("a.py", "def travelTime(\n    N, M, L, A, B, T,\n): pass", "FUNCTION"),
        ("a.java", "static int travelTime(int a, int b) throws Exception { }", "FUNCTION_NAME"),
        ("a.cpp", "int main() { if (travelTime(1, 2)) { } int travelTime = 3; }", "WORD"),
        ("a.cpp", '/*\n#include "dreaming.h"\n*/', "WORD"),
        ("a.py", "'''\ndef travelTime(N, M, L, A, B, T): pass\n'''", "WORD"),
        ("dreaming.py", "print(1)", "WORD"),
        ("a.py", "total_travelTimes = 1", "NONE"),
    ],
)
def test_only_a_definition_or_the_header_shows_a_solution_to_dreaming(
    name, text, expected, tmp_path
):
    assert detect_source_sign(write(tmp_path / name, text)).name == expected


def test_a_match_counts_only_if_the_task_is_confirmed():
    matcher = NameMatcher({"add": "add", "mul": "mul"}, lambda task: task == "add")
    names = ("add", "mul", "mul_final", "bob_mul")
    assert [matcher.match(name).tasks for name in names] == [{"add"}, set(), set(), set()]


def test_prefixes_and_versions_end_at_word_boundaries():
    assert name_prefixes("a2_big") == ["a", "a2", "a2_big"]
    names = ("add_v2 (1)", "final", "renew", "add_2")
    assert list(map(without_version, names)) == ["add", "final", "renew", "add_2"]


@pytest.mark.parametrize(("other_sources", "tasks"), [(3, {"1", "2"}), (4, set())])
def test_numbered_folders_are_tasks_if_over_a_third_of_the_sources_say_so(other_sources, tasks):
    sources = SourceNames(["ann/1.py", "ann/2.py", *["bob/x.py"] * other_sources])
    assert sources.tasks_among(["1", "2", "3"], plain=[]) == tasks


def test_one_folder_named_like_a_source_makes_no_contest():
    assert SourceNames(["ann/add.py"]).tasks_among(["add", "mul"], plain=["add", "mul"]) == set()
