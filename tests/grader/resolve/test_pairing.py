"""Pairing input files with their answer files."""

import random

import pytest

from grader.common.errors import GraderError
from grader.files.entries import Entry
from grader.resolve.bare_tests.file_names import (
    answer_name_for,
    filter_data_files,
    predict_partner_path,
)
from grader.resolve.bare_tests.lone_files import find_unrelated_files
from grader.resolve.bare_tests.pairing import pair_test_files
from grader.resolve.bare_tests.splitting import TaskFileAssigner, split_into_tasks
from grader.resolve.bare_tests.structure import TaskNameHints
from grader.resolve.task_file.writing import format_task_file
from tests.downloads import assumed_values, describe_subtasks, load, pairs, report_text
from tests.support import slow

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


@pytest.mark.parametrize(("input_name", "answer_name", "first"), NAMINGS)
def test_two_sets_of_names_that_differ_in_one_place_are_paired(
    input_name, answer_name, first, tmp_path
):
    files = {input_name.format(n): f"input {n}" for n in "123"} | {
        answer_name.format(n): n for n in "123"
    }
    task = load(tmp_path, files)
    texts = [(case.input.read_text(), case.answer.read_text()) for case in task.cases]
    assert texts == [(f"input {n}", n) for n in "123"]
    assert task.cases[0].name == first


@pytest.mark.parametrize(
    ("input_name", "answer_name"),
    [pytest.param(*row[:2], marks=[slow] * bool(n % 6)) for n, row in enumerate(NAMINGS)],
)
def test_a_written_task_file_keeps_the_pairs(input_name, answer_name, tmp_path):
    inputs = {input_name.format(n): f"input {n}" for n in "123"}
    task = load(tmp_path, inputs | {answer_name.format(n): n for n in "123"})
    assert load(tmp_path, {"dreaming.yaml": format_task_file(task)}) == task


def test_folders_of_inputs_and_answers_may_hold_subtasks(tmp_path):
    files = pairs("sub1/1 sub1/2 sub2/1", "input/{}.txt", "output/{}.txt")
    assert describe_subtasks(load(tmp_path, files)) == "1:50=sub1/1,sub1/2 2:50=sub2/1"


@pytest.mark.parametrize(
    ("input_name", "right", "old"),
    [
        ("{}.in", "{}.ans", "{}.out"),
        ("input/{}.txt", "expected/{}.txt", "output/{}.txt"),
        ("{}.in", "{}.out", "{}.in.out"),
        ("{}.in", "{}.out", "mine/{}.out"),
        ("{}.in", "{}.out", "{}.my"),
        ("t.in.{}", "t.expect.{}", "t.out.{}"),
    ],
)
def test_old_outputs_are_not_the_answers_and_the_report_says_so(input_name, right, old, tmp_path):
    task = load(tmp_path, pairs("1 2 3", input_name, right) | {old.format(n): "old" for n in "123"})
    assert [case.answer.read_text() for case in task.cases] == ["1", "2", "3"]
    assert "are different" in report_text(task)
    again = load(tmp_path, {"dreaming.yaml": format_task_file(task)})
    assert (again, "are different" in report_text(again)) == (task, False)


def test_an_old_output_does_not_stand_in_for_a_missing_answer(tmp_path):
    task = load(tmp_path, pairs("1 2 3", "{}.in", "{}.ans") | pairs("4") | {"1.out": "old"})
    assert "4.ans is absent" in task.cases[3].missing_file_error


def test_a_few_right_answers_against_many_outputs_are_asked_about(tmp_path):
    files = pairs("1 2 3") | {"1.ans": "other"}
    with pytest.raises(GraderError, match=r'1.ans and 1.out differ.*answers: "\*.ans"'):
        load(tmp_path, files)
    task = load(tmp_path, {"dreaming.yaml": 'answers: "*.out"'})
    assert task.cases[0].answer.name == "1.out"


def test_equal_copies_of_the_answers_need_no_guess(tmp_path):
    task = load(tmp_path, pairs("1 2") | {"1.ans": "1\r\n", "2.ans": "2 \n"})
    assert "answers" not in assumed_values(task)


def test_a_model_outranks_an_unknown_word(tmp_path):
    files = pairs("1 2", "{}.in", "{}.args") | {"m.py": "", "dreaming.yaml": "model: m.py"}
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
    assert (describe_subtasks(task), name in report_text(task)) == ("1:100=1,2,3", True)


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(n, marks=slow) for n in range(6, 60))])
def test_every_input_is_a_case_or_is_reported(seed, tmp_path):
    rng = random.Random(seed)
    folders = ["", "", "", "tests/", "sample/", "sub1/", "dist/", "x/"]
    stems = ["1", "2", "3", "1-1", "2a", "my", "sample", "t-b", "t-1", "max"]
    inputs = {rng.choice(folders) + rng.choice(stems) for _ in range(rng.randint(1, 4))}
    files = {f"{stem}.in": stem for stem in inputs} | pairs("tests/8 tests/9")
    files |= {f"{stem}.out": stem for stem in sorted(inputs) if rng.random() < 0.7}
    try:
        task = load(tmp_path, files)
    except GraderError as error:
        assert error.remedy
        return
    taken = {case.input.read_text() for case in task.cases}
    assert [stem for stem in inputs - taken if f"{stem}.in" not in report_text(task)] == []


def pairing_of(paths):
    """Pair files that exist only as names. Longer names are larger files."""
    return pair_test_files({path: Entry(path, path, None, size=len(path)) for path in paths})


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        ("1.in 1.out 1.ans", {"1.in": ["1.out", "1.ans"]}),
        ("1.in 1.gold", {"1.in": []}),
        ("1.in 2.in 3.in 1.gold 2.gold", {"1.in": ["1.gold"], "2.in": ["2.gold"], "3.in": []}),
        ("1.in 2.in 3.in 4.in 1.x 2.x", {"1.in": [], "2.in": [], "3.in": [], "4.in": []}),
        ("1.dat 1.out", {"1.dat": ["1.out"]}),
        ("x.dat x.ans", {"x.dat": ["x.ans"]}),
        ("x.dat x.out", {}),
        ("1.b 1.long 2.b 2.long", {"1.long": ["1.b"], "2.long": ["2.b"]}),
        ("1.tst 1.long 2.tst 2.long", {"1.tst": ["1.long"], "2.tst": ["2.long"]}),
        ("a/1.in b/1.in out/1.out", {"a/1.in": [], "b/1.in": []}),
        (
            "in/1.in in/1.out out/1.in out/1.out",
            {"in/1.in": ["in/1.out"], "out/1.in": ["out/1.out"]},
        ),
    ],
)
def test_each_input_gets_its_candidate_answers(paths, expected):
    tests = pairing_of(paths.split()).tests
    assert {test.input: [answer.path for answer in test.answers] for test in tests} == expected


def test_unpaired_files_are_sorted_by_their_role():
    pairing = pairing_of(["1.in", "1.out", "2.out", "old.ans", "a.out", "notes.txt"])
    assert [(test.input, test.has_input) for test in pairing.tests] == [
        ("1.in", True),
        ("2.in", False),
    ]
    assert (pairing.lone_answers, pairing.other_data_files) == (["old.ans"], ["notes.txt"])


def test_sources_builds_documents_and_archives_are_not_data():
    paths = ["a.cpp", "a", "a.o", "b", "1.pdf", "1.zip", "1.in.gz", "in1.py", "in1"]
    assert list(filter_data_files(paths)) == ["b", "1.in.gz", "in1"]


@pytest.mark.parametrize(
    ("name", "answer"), [("input.txt", "ans.txt"), ("in.1.in", "in.1.ans"), ("01", "01.ans")]
)
def test_the_answers_name_replaces_the_last_word_for_input(name, answer):
    assert answer_name_for(name) == answer


def test_a_partners_path_changes_only_in_the_numbers_that_it_shares():
    assert predict_partner_path("day7/1-2a.out", "1-2a.in", "3-4b.in") == "day7/3-4b.out"
    assert predict_partner_path("9.out", "1.in", "2.in") == "9.out"


@pytest.mark.parametrize(
    ("path", "is_case"),
    [
        ("t-3.in", True),
        ("t-b.in", True),
        ("x/big.in", True),
        ("my.in", False),
        ("sample1.in", False),
        ("gen/1.in", False),
        ("x/Makefile.in", False),
        ("x/input.txt", False),
    ],
)
def test_an_input_without_an_answer_is_a_case_only_if_it_looks_like_one(path, is_case):
    unrelated = find_unrelated_files(pairing_of([*pairs("t-1 t-2"), path]).tests)
    assert [test.input for test in unrelated] == ([] if is_case else [path])


def tasks_in(names, other_files=()):
    paths = [*pairs(names), *other_files]
    return split_into_tasks(pairing_of(paths).tests, paths, TaskNameHints())


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("road1 road2 tree1 tree2", {"road": 2, "tree": 2}),
        ("road1 road2 tree1 tree2 x1", {"road": 2, "tree": 2}),
        ("road1 road2 tree1 tree2 x1 y1", {"": 6}),
        ("road1 road2 max1 max2", {"": 4}),
        ("road1 road2 tree1 tree2 max1 max2", {"road": 2, "tree": 2, "max": 2}),
        ("road_1 road_2 tree_1 tree_2 tree_3", {"": 5}),
        ("road1 road2 tree1 tree2 tree3", {"road": 2, "tree": 3}),
        ("road/1 road/2 tree/1 tree/2 data/1 data/2", {"road": 2, "tree": 2, "data": 2}),
        ("road/road1 road/road2 data/data1 data/data2", {"road": 2, "data": 2}),
        ("road/1 road/2 tree/1", {"road": 2}),
        ("road/1 road/2 road/3 road/old/1 road/old/2", {"road": 3}),
        ("s1/s1.1 s1/s1.2 s2/s2.1 s2/s2.2", {"s1": 2, "s2": 2}),
        ("s1/1 s1/2 s2/1 s2/2", {"": 4}),
        ("secret/road/1 secret/road/2 secret/tree/1 secret/tree/2", {"": 4}),
        ("road-tests/1 road-tests/2", {"road": 2}),
        ("road/1 road/2 road/3 road/4 road/5 dist/1 dist/2", {"road": 5}),
        ("road/1 road/2 road/3 road/4 dist/1 dist/2", {"road": 4, "dist": 2}),
    ],
)
def test_tests_are_split_into_tasks(names, expected):
    assert {task.name: len(task.tests) for task in tasks_in(names)} == expected


def test_a_source_for_each_prefix_makes_the_prefixes_tasks():
    tasks = tasks_in("road1 road2 max1 max2", ["road.cpp", "max.cpp"])
    assert [task.name for task in tasks] == ["max", "road"]


@pytest.mark.parametrize(("count", "is_task"), [(6, True), (7, False)])
def test_a_folder_is_a_sibling_task_up_to_three_times_the_size(count, is_task):
    names = " ".join(f"data/{number}" for number in range(count))
    tasks = tasks_in(f"road/1 road/2 tree/1 tree/2 {names}")
    assert ("data" in [task.name for task in tasks]) is is_task


@pytest.mark.parametrize(("names", "rivals"), [("1 2", ()), ("1 2 3", ("tests", "data"))])
def test_a_second_tests_folder_is_a_rival_above_half_the_size(names, rivals):
    others = " ".join(f"data/{name}" for name in names.split())
    [task] = tasks_in(f"tests/1 tests/2 tests/3 tests/4 {others}")
    assert task.rivals == rivals


def test_each_task_gets_its_own_samples_and_files():
    files = ["road/x.cpp", "tree/x.cpp", "checkers/road.cpp", "x.cpp"]
    road, tree = tasks_in("road/1 road/2 road/sample1 tree/1 tree/2", files)
    assert ([test.input for test in road.samples], tree.samples) == (["road/sample1.in"], [])
    owners = TaskFileAssigner([road, tree], files)
    assert owners.files_of(road) == ["road/x.cpp", "checkers/road.cpp"]
    assert owners.files_of(tree) == ["tree/x.cpp"]


def test_a_right_answer_wins_against_only_twice_as_many_outputs(tmp_path):
    assert load(tmp_path, pairs("1 2") | {"1.ans": "other"}).cases[0].answer.name == "1.ans"


def test_an_archived_copy_of_the_tests_is_not_a_rival():
    [task] = tasks_in("tests/1 tests/2 tests.zip/1 tests.zip/2")
    assert (task.rivals, task.tests[0].folder) == ((), "tests")


def test_an_unpaired_file_that_is_named_like_an_input_is_an_incomplete_test():
    tests = pairing_of(["1.dat", "1.ans", "2.dat", "2.ans", "3.dat"]).tests
    assert [(test.input, test.is_complete) for test in tests[1:]] == [
        ("2.dat", True),
        ("3.dat", False),
    ]
