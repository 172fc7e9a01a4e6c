"""The subtasks that names show, and the points that a file beside them gives."""

import pytest

from grader.resolve.task_file.writing import task_file_text
from tests.downloads import load, members, pairs, said

TWO = pairs("1-1 1-2 2-1 2-2")
LARGE = "0 " * 6000
SHAPES = [
    (pairs("1 2 3", "s3.{}.in", "s3.{}.out"), "1:100=1,2,3"),
    (pairs("1-1 1-2 2-1", "s4.{}.in", "s4.{}.out"), "1:50=1-1,1-2 2:50=2-1"),
    (pairs("1 2", "2024_{}.in", "2024_{}.out"), "1:100=1,2"),
    (
        pairs("1/grader.in.1 2/grader.in.1", "subtask{}", "subtask{}.a"),
        "1:50=1/grader. 2:50=2/grader.",
    ),
    (pairs("a/01 a/02 b/01", "subtask{}", "subtask{}.a"), "1:50=a/01,a/02 2:50=b/01"),
    (
        pairs("01p-12 02-12 03-2", "t.{}.in", "t.{}.sol"),
        "0:0=01p-12 1:50=01p-12,02-12 2:50=01p-12,02-12,03-2",
    ),
    (TWO | pairs("my"), "1:50=1-1,1-2 2:50=2-1,2-2 3:0=my"),
    (TWO | pairs("my1 my2"), "1:50=1-1,1-2 2:50=2-1,2-2 3:0=my1,my2"),
    (TWO | pairs("99"), "1:50=1-1,1-2 2:50=2-1,2-2 3:0=99"),
    (TWO | pairs("mine/1"), "1:50=1-1,1-2 2:50=2-1,2-2"),
    (pairs("1a 1b 2a 2b 3"), "1:33.3=1a,1b 2:33.3=2a,2b 3:33.3=3"),
    (pairs("1 2 3 my"), "1:100=1,2,3 2:0=my"),
    (pairs("1 2 3 max"), "1:100=1,2,3,max"),
    (pairs("t-1 t-2 t-b"), "1:100=t-1,t-2,t-b"),
    (pairs("1 2 3") | pairs("3", "{} - Copy.in", "{} - Copy.out"), "1:100=1,2,3 2:0=3"),
    (pairs("0-1 0-2 1-1 1-2") | {"0-2.in": LARGE}, "0:50=0-1,0 0 0 0 0 1:50=1-1,1-2"),
]


@pytest.mark.parametrize(("files", "expected"), SHAPES, ids=[each[1] for each in SHAPES])
def test_names_vary_by_subtask_and_then_by_case(files, expected, tmp_path):
    task = load(tmp_path, files)
    assert members(task) == expected
    assert load(tmp_path, {"dreaming.yaml": task_file_text(task)}) == task


def test_a_lone_group_folder_scores_its_worst_case(tmp_path):
    [subtask] = load(tmp_path, pairs("secret/group1/001-a_1 secret/group1/002-a_2")).subtasks
    assert subtask.rule.name == "MIN"


def test_the_samples_and_the_strays_are_listed(tmp_path):
    words = said(load(tmp_path, TWO | pairs("0-1 my")))
    assert "Samples earn no points: 0-1." in words
    assert "earns no points: my." in words


@pytest.mark.parametrize(
    "text",
    [
        "subtask points\n1 30\n2 70",
        "# by the statement\n1 30  # small\n2 70 // the rest\nTotal: 100",
        "Round 2024\n\nSubtask 1: 30\nSubtask 2: 70 points",
        "Subtask #1 (30 points): N <= 10\nSubtask #2 (70 points): N <= 1000",
        "| Subtask | Points |\n|---|---|\n| 0 | 0 |\n| 1 | 30 |\n| 2 | 70 |",
        '\ufeffsubtask,points\r\n"1","30"\r\n"2","70"\r\n',
        "subtask1;30,0\nsubtask2;70,0",
        "1. 30\n2. 70",
        "1) 30p\n2) 70p",
        "1 - 30\r2 - 70",
        "samples 0\ngroup2 = 70\ngroup1 = 30",
        "30\n70\n",
        "30 70",
        "1\t30\n2\t70".encode("utf-16"),
    ],
)
@pytest.mark.parametrize("name", ["weights.txt", "add_points.csv"])
def test_points_are_read_as_people_type_them(name, text, tmp_path):
    task = load(tmp_path, TWO | pairs("my") | {name: text})
    assert members(task) == "1:30=1-1,1-2 2:70=2-1,2-2 3:0=my"
    assert f"The points are taken from {name}." in said(task)


@pytest.mark.parametrize(
    "text",
    [
        "t1.in 10\nt2.in 20\nt3.in 70",
        "t3 70\nt1 10\nt2 20",
        "Test 1: 10\nTest 2: 20\nTest 3: 70\nsum 100",
        "10, 20, 70",
    ],
)
def test_each_case_may_have_its_points(text, tmp_path):
    task = load(tmp_path, pairs("t1 t2 t3") | {"scores.txt": text})
    assert [case.worth for case in task.cases] == [10, 20, 70]
    assert load(tmp_path, {"dreaming.yaml": task_file_text(task)}) == task


@pytest.mark.parametrize(
    "text",
    [
        "1 30\n2 60\ntotal 100",
        "1 30\n3 70",
        "1 2 30\n2 2 70",
        "1 30\n1 70",
        "see the statement",
        "1,n/a\n2,70",
        "1,\n2,",
        "1,3e1\n2,7e1",
    ],
)
def test_a_table_that_does_not_fit_is_named_and_not_used(text, tmp_path):
    task = load(tmp_path, TWO | {"points.txt": text})
    assert members(task) == "1:50=1-1,1-2 2:50=2-1,2-2"
    assert "We ignore points.txt" in said(task)


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        ("subtasks.txt", "1:50=1,2 2:50=3,4", "is each case's subtask"),
        ("points.txt", "1:6=1,2,3,4", "could also be each case's subtask"),
    ],
)
def test_a_column_that_could_mean_two_things_is_told_of(name, expected, words, tmp_path):
    task = load(tmp_path, pairs("1 2 3 4") | {name: "1 1\n2 1\n3 2\n4 2"})
    assert (members(task), words in said(task)) == (expected, True)


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        (
            "subtaska/01 subtaskb/02",
            '"polygon_testset": "Subtaska"',
            '"polygon_testset": "Subtaskb", "subtasks": [1]',
        ),
        ("01 02", '"testcases": [[1, 1]]', '"testcases": [[1, 1], [2, 2]]'),
    ],
)
def test_the_configuration_of_the_ioi_2015_is_read_and_never_run(names, first, second, tmp_path):
    text = f"""open({str(tmp_path / "ran")!r}, "w")
datasets = {{"tests": {{"score_type": "GroupMin", "time_limit": 1.5, "memory_limit": 1500,
    "score_type_parameters": [{{"points": 17, {first}}}, {{"points": 83, {second}}}]}}}}"""
    task = load(tmp_path, pairs(names, "tests/{}", "tests/{}.a") | {"cms_conf.py": text})
    assert [
        (each.points, sum(each.id in c.subtasks for c in task.cases)) for each in task.subtasks
    ] == [(17, 1), (83, 2)]
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (1.5, 1500 << 20)
    assert not (tmp_path / "ran").exists()
