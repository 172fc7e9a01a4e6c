"""Which file is an input, and which its answer."""

import random

import pytest

from grader.common.errors import GraderError
from grader.resolve.task_file.writing import task_file_text
from tests.downloads import guesses, load, members, pairs, said

NAMINGS = [
    ("grader.in.{}", "grader.expect.{}", "grader.1"),
    ("t{}.inp", "t{}.cor", "t1"),
    ("t{}.in", "t{}.gold", "t1"),
    ("t{}.vstup", "t{}.ans", "t1"),
    ("input/{}.txt", "expected/{}.txt", "1"),
    ("input/{}.txt", "gold/{}.txt", "1"),
    ("inputs/{}.in", "expected/{}.out", "1"),
    ("tests/{}.txt", "answers/{}.txt", "1"),
    ("tests/{}.in", "answers/{}.out", "1"),
    ("{}.in", "expected/{}.out", "1"),
    ("in/{}.in", "out/{}.in", "1"),
    ("in/{}.in", "in/{}.cor", "1"),
    ("input{}.in", "output{}.out", "input1"),
    ("{}.in", "{}.in.out", "1"),
    ("input{}", "input{}.a", "input1"),
    ("INPUT-{}.TXT", "OUTPUT-{}.TPL", "input-1"),
    ("testInput{}.txt", "testOutput{}.txt", "test1"),
    ("q{}.txt", "a{}.txt", "input1"),
    ("{}.vstup", "{}.vystup", "1"),
]


@pytest.mark.parametrize(("given", "wanted", "first"), NAMINGS)
def test_two_sets_of_names_that_differ_in_one_place_are_paired(given, wanted, first, tmp_path):
    files = {given.format(n): f"input {n}" for n in "123"} | {wanted.format(n): n for n in "123"}
    task = load(tmp_path, files)
    found = [(case.input.read_text(), case.answer.read_text()) for case in task.cases]
    assert found == [(f"input {n}", n) for n in "123"]
    assert task.cases[0].name == first
    assert load(tmp_path, {"dreaming.yaml": task_file_text(task)}) == task


def test_folders_of_inputs_and_answers_may_hold_subtasks(tmp_path):
    files = pairs("sub1/1 sub1/2 sub2/1", "input/{}.txt", "output/{}.txt")
    assert members(load(tmp_path, files)) == "1:50=sub1/1,sub1/2 2:50=sub2/1"


@pytest.mark.parametrize(
    ("given", "right", "old"),
    [
        ("{}.in", "{}.ans", "{}.out"),
        ("input/{}.txt", "expected/{}.txt", "output/{}.txt"),
        ("{}.in", "{}.out", "{}.in.out"),
        ("{}.in", "{}.out", "mine/{}.out"),
        ("{}.in", "{}.out", "{}.my"),
        ("t.in.{}", "t.expect.{}", "t.out.{}"),
    ],
)
def test_old_outputs_are_not_the_answers_and_the_report_says_so(given, right, old, tmp_path):
    task = load(tmp_path, pairs("1 2 3", given, right) | {old.format(n): "old" for n in "123"})
    assert [case.answer.read_text() for case in task.cases] == ["1", "2", "3"]
    assert "are different" in said(task)
    again = load(tmp_path, {"dreaming.yaml": task_file_text(task)})
    assert (again, "are different" in said(again)) == (task, False)


def test_an_old_output_does_not_stand_in_for_a_missing_answer(tmp_path):
    task = load(tmp_path, pairs("1 2 3", wanted="{}.ans") | pairs("4") | {"1.out": "old"})
    assert "4.ans is absent" in task.cases[3].absence


def test_a_few_right_answers_against_many_outputs_are_asked_about(tmp_path):
    files = pairs("1 2 3") | {"1.ans": "other"}
    with pytest.raises(GraderError, match=r'1.ans or 1.out, which differ.*answers: "\*.ans"'):
        load(tmp_path, files)
    task = load(tmp_path, {"dreaming.yaml": 'answers: "*.out"'})
    assert task.cases[0].answer.name == "1.out"


def test_equal_copies_of_the_answers_need_no_guess(tmp_path):
    task = load(tmp_path, pairs("1 2") | {"1.ans": "1\r\n", "2.ans": "2 \n"})
    assert "answers" not in guesses(task)


def test_a_model_outranks_an_unknown_word(tmp_path):
    files = pairs("1 2", wanted="{}.args") | {"m.py": "", "dreaming.yaml": "model: m.py"}
    assert all(case.needs_answer for case in load(tmp_path, files).cases)


@pytest.mark.parametrize(
    ("extra", "name"),
    [
        ({"notes.in.txt": ""}, "notes.in.txt"),
        ({"my.in": ""}, "my.in"),
        ({"old.ans": ""}, "old.ans"),
        ({"sample.in": ""}, "sample.in"),
        (pairs("7", "attachments/{}.in", "attachments/{}.out"), "attachments/7.in"),
        (pairs("7", "build/{}.in", "build/{}.out"), "build/7.in"),
        ({"more.zip": "no archive"}, "more.zip"),
    ],
)
def test_a_file_that_looks_like_a_test_and_is_no_case_is_named(extra, name, tmp_path):
    task = load(tmp_path, pairs("1 2 3") | extra)
    assert (members(task), name in said(task)) == ("1:100=1,2,3", True)


@pytest.mark.parametrize("seed", range(60))
def test_every_input_is_a_case_or_is_named(seed, tmp_path):
    rng = random.Random(seed)
    folders = ["", "", "", "tests/", "sample/", "sub1/", "dist/", "x/"]
    stems = ["1", "2", "3", "1-1", "2a", "my", "sample", "t-b", "t-1", "max"]
    inputs = {rng.choice(folders) + rng.choice(stems) for _ in range(rng.randint(1, 4))}
    files = {f"{each}.in": each for each in inputs} | pairs("tests/8 tests/9")
    files |= {f"{each}.out": each for each in sorted(inputs) if rng.random() < 0.7}
    try:
        task = load(tmp_path, files)
    except GraderError as error:
        assert error.remedy
        return
    taken = {case.input.read_text() for case in task.cases}
    assert [each for each in inputs - taken if f"{each}.in" not in said(task)] == []
