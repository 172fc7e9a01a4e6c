"""Inferring subtasks from test names, and reading their points from a points file."""

import pytest

from grader.resolve.bare_tests.points_table import parse_points_table
from grader.resolve.bare_tests.subtasks import (
    AmbiguousSubtasksError,
    CaseName,
    infer_subtasks_from_names,
    subtasks_as_settings,
)
from grader.resolve.task_file.writing import format_task_file
from tests.downloads import describe_subtasks, load, pairs, report_text
from tests.support import matrix, slow

TWO_SUBTASKS = pairs("1-1 1-2 2-1 2-2")
LARGE = "0 " * 6000
LAYOUTS = [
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
    (TWO_SUBTASKS | pairs("my"), "1:50=1-1,1-2 2:50=2-1,2-2 3:0=my"),
    (TWO_SUBTASKS | pairs("my1 my2"), "1:50=1-1,1-2 2:50=2-1,2-2 3:0=my1,my2"),
    (TWO_SUBTASKS | pairs("99"), "1:50=1-1,1-2 2:50=2-1,2-2 3:0=99"),
    (TWO_SUBTASKS | pairs("mine/1"), "1:50=1-1,1-2 2:50=2-1,2-2"),
    (pairs("1a 1b 2a 2b 3"), "1:33.3=1a,1b 2:33.3=2a,2b 3:33.3=3"),
    (pairs("1 2 3 my"), "1:100=1,2,3 2:0=my"),
    (pairs("1 2 3 max"), "1:100=1,2,3,max"),
    (pairs("t-1 t-2 t-b"), "1:100=t-1,t-2,t-b"),
    (pairs("1 2 3") | pairs("3", "{} - Copy.in", "{} - Copy.out"), "1:100=1,2,3 2:0=3"),
    (pairs("0-1 0-2 1-1 1-2") | {"0-2.in": LARGE}, "0:50=0-1,0 0 0 0 0 1:50=1-1,1-2"),
]


@pytest.mark.parametrize(("files", "expected"), LAYOUTS, ids=[layout[1] for layout in LAYOUTS])
def test_names_vary_by_subtask_and_then_by_case(files, expected, tmp_path):
    assert describe_subtasks(load(tmp_path, files)) == expected


@pytest.mark.parametrize(
    "files",
    [pytest.param(files, marks=[slow] * bool(n % 5)) for n, (files, _) in enumerate(LAYOUTS)],
)
def test_a_written_task_file_keeps_the_subtasks(files, tmp_path):
    task = load(tmp_path, files)
    assert load(tmp_path, {"dreaming.yaml": format_task_file(task)}) == task


def test_a_lone_group_folder_scores_its_worst_case(tmp_path):
    [subtask] = load(tmp_path, pairs("secret/group1/001-a_1 secret/group1/002-a_2")).subtasks
    assert subtask.rule.name == "MIN"


def test_the_samples_and_the_strays_are_listed(tmp_path):
    words = report_text(load(tmp_path, TWO_SUBTASKS | pairs("0-1 my")))
    assert "The samples earn no points: 0-1." in words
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
@pytest.mark.parametrize(
    "name", matrix(["weights.txt", "add_points.csv"], quick=["add_points.csv"])
)
def test_points_are_read_as_people_type_them(name, text, tmp_path):
    task = load(tmp_path, TWO_SUBTASKS | pairs("my") | {name: text})
    assert describe_subtasks(task) == "1:30=1-1,1-2 2:70=2-1,2-2 3:0=my"
    assert f"The points are taken from {name}." in report_text(task)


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
    assert load(tmp_path, {"dreaming.yaml": format_task_file(task)}) == task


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
    task = load(tmp_path, TWO_SUBTASKS | {"points.txt": text})
    assert describe_subtasks(task) == "1:50=1-1,1-2 2:50=2-1,2-2"
    assert "We ignore points.txt" in report_text(task)


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        ("subtasks.txt", "1:50=1,2 2:50=3,4", "is each case's subtask"),
        ("points.txt", "1:6=1,2,3,4", "could also be each case's subtask"),
    ],
)
def test_an_ambiguous_last_column_is_reported(name, expected, words, tmp_path):
    task = load(tmp_path, pairs("1 2 3 4") | {name: "1 1\n2 1\n3 2\n4 2"})
    assert (describe_subtasks(task), words in report_text(task)) == (expected, True)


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
        (subtask.points, sum(subtask.id in case.subtasks for case in task.cases))
        for subtask in task.subtasks
    ] == [(17, 1), (83, 2)]
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (1.5, 1500 << 20)
    assert not (tmp_path / "ran").exists()


def inferred(cases, task=""):
    """Return the inferred subtasks as "number=case,case", with a ! after one that earns nothing."""
    subtasks, _ = infer_subtasks_from_names(cases, lambda _: False, task)
    settings = subtasks_as_settings(subtasks, [case.name for case in cases])
    return " ".join(
        f"{setting['number']}{'' if setting['points'] else '!'}={','.join(subtask.cases)}"
        for subtask, setting in zip(subtasks, settings, strict=True)
    )


def cases_named(names):
    return [CaseName(name, name, name, is_sample="sample" in name) for name in names.split()]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("1-1 1-2 6-1 6-2", "1=1-1,1-2 6=6-1,6-2"),
        ("1-1 1-2 7-1 7-2", "1=1-1,1-2,7-1,7-2"),
        ("0-1 1-1 2-1", "0!=0-1 1=1-1 2=2-1"),
        ("1-1 2-1 3-1", "1=1-1,2-1,3-1"),
        ("1big 1tiny 2big 2tiny", "1=1big,1tiny 2=2big,2tiny"),
        ("1big 1tiny 2big", "1=1big,1tiny,2big"),
        ("a-sub2-x a-sub10-x", "2=a-sub2-x 10=a-sub10-x"),
        ("s1-1 s1-2 s2-1", "1=s1-1,s1-2 2=s2-1"),
        ("1sa 2ab 3b", "0!=1sa 1=1sa,2ab 2=2ab,3b"),
        ("1a 2ab 3", "1=1a,2ab 2=2ab 3=1a,2ab,3"),
        ("1a 2d", "1=1a 2=2d"),
        ("1a 2e", "1=1a,2e"),
        ("1a 2a", "1=1a,2a"),
        ("1aa 2b", "1=1aa,2b"),
        ("1-12 2-2", "1=1-12 2=1-12,2-2"),
        ("1-21 2-2", "1=1-21,2-2"),
        ("sample 1-1 1-2 2-1", "0!=sample 1=1-1,1-2 2=2-1"),
        ("1 2 my", "1=1,2 2!=my"),
        ("1 2 3 my your", "1=1,2,3,my,your"),
    ],
)
def test_the_names_alone_give_the_subtasks(names, expected):
    assert inferred(cases_named(names)) == expected


def test_a_task_called_group_has_no_subtask_for_each_case():
    cases = cases_named("group1 group2")
    assert (inferred(cases), inferred(cases, "group")) == ("1=group1 2=group2", "1=group1,group2")


def test_a_last_number_that_may_be_the_subtask_is_ambiguous():
    with pytest.raises(AmbiguousSubtasksError) as caught:
        inferred(cases_named("1-1 2-1 3-2"))
    assert [subtask.cases for subtask in caught.value.subtasks] == [["1-1", "2-1"], ["3-2"]]


@pytest.mark.parametrize(
    ("size", "other_size", "are_samples"),
    [(9_999, 1, True), (10_000, 1, False), (10_000, 10_000, False), (10_000, 10_001, True)],
)
def test_subtask_0_is_the_samples_unless_it_is_large_and_largest(size, other_size, are_samples):
    sizes = {"0-1": size, "1-1": other_size, "1-2": 1}
    cases = [CaseName(name, name, name, size) for name, size in sizes.items()]
    assert inferred(cases).startswith("0!=") is are_samples


@pytest.mark.parametrize(("loose", "expected"), [("1", "1=a 2=b 3!=1"), ("1 2", "1=1,2 2!=a,b")])
def test_folders_are_subtasks_if_they_have_most_of_the_cases(loose, expected):
    grouped = [CaseName("a", "a", "a", groups=("g1",)), CaseName("b", "b", "b", groups=("g2",))]
    assert inferred([*grouped, *cases_named(loose)]) == expected


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("1 30\n2 69.5\ntotal 100", [30, 69.5]),
        ("1 30\n2 69.4\ntotal 100", None),
        ("1899\n1", [1899, 1]),
        ("1900\n30\n70", [30, 70]),
        ("1\n2\n3", None),
        ("1 30\n2", None),
    ],
)
def test_a_table_is_read_only_if_its_rows_are_consistent(text, points):
    table = parse_points_table(text)
    assert (table and table.points) == points


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[[30, 2], [70, 2]]", "0:0=sample 1:30=a1,a2 2:70=a3,a4"),
        ("[[30, 2], [70, 3]]", "1:30=a1,a2 2:70=sample,a3,a4"),
        ('[[0, "a1"], [40, "a[23]"], [60, "a"]]', "0:0=sample,a1 1:40=a2,a3 2:60=a1,a2,a3,a4"),
        ('[[40, ["a1", "a4"]], [60, ["a2", "a3"]]]', "0:0=sample 1:40=a1,a4 2:60=a2,a3"),
        ("other: [[100, 4]]\ntask: [[10, 2], [90, 2]]", "0:0=sample 1:10=a1,a2 2:90=a3,a4"),
        ("[[30, 2], [70, 1]]", None),
        ("[[30, 2], [true, 2]]", None),
        ("[[30, 4], [70, 0]]", None),
        ('[[30, 4], [70, "a"]]', None),
        ('[[30, "a[12]"], [70, "a3"]]', None),
        ('[[30, "a"], [70, "("]]', None),
        ('[[30, "a"], [70, "1"]]', None),
    ],
)
def test_a_cms_score_parameter_selects_cases_as_cms_does(text, expected, tmp_path):
    task = load(tmp_path, pairs("sample a1 a2 a3 a4") | {"cms.txt": text})
    assert describe_subtasks(task) == (expected or "0:0=sample 1:100=a1,a2,a3,a4")


def test_points_for_single_cases_are_grouped_by_the_subtasks_in_the_names(tmp_path):
    task = load(
        tmp_path, TWO_SUBTASKS | {"points.txt": "1-1.in 5\n1-2.in 15\n2-1.in 30\n2-2.in 50"}
    )
    assert describe_subtasks(task) == "1:20=1-1,1-2 2:80=2-1,2-2"
    assert [case.worth for case in task.cases] == [5, 15, 30, 50]


def test_ranges_of_cases_must_not_overlap(tmp_path):
    assert describe_subtasks(load(tmp_path, pairs("1 2 3") | {"points.txt": "1-2 30\n3 70"})) == (
        "1:30=1,2 2:70=3"
    )
    assert describe_subtasks(load(tmp_path, {"points.txt": "1-2 30\n2-3 70"})) == "1:100=1,2,3"


def test_a_task_with_one_case_is_described_in_the_singular(tmp_path):
    assert "There are no subtasks, and there is one case." in report_text(
        load(tmp_path, pairs("1"))
    )


def test_a_large_subtask_0_earns_points_and_does_not_share_the_samples_number(tmp_path):
    files = pairs("0-1 0-2 1-1 1-2") | {"0-2.in": LARGE}
    assert "Subtask 0 earns points" in report_text(load(tmp_path, files))
    subtasks = load(tmp_path, pairs("sample")).subtasks
    assert [(subtask.id, subtask.points) for subtask in subtasks] == [(0, 0), (1, 50), (2, 50)]


def test_a_contests_points_file_above_the_task_needs_a_label(tmp_path):
    files = pairs("road/1 road/2") | {"cms.txt": "road: [[10, 1], [90, 1]]"}
    assert [case.worth for case in load(tmp_path, files, "road").cases] == [10, 90]
    task = load(tmp_path, {"cms.txt": "[[10, 1], [90, 1]]"}, "road")
    assert [case.worth for case in task.cases] == [None, None]


@pytest.mark.parametrize(("score_type", "last_case"), [("Sum", 2), ("GroupMin", 3)])
def test_a_cms_configuration_that_does_not_fit_is_ignored(score_type, last_case, tmp_path):
    subtasks = [{"points": 70, "testcases": [[1, last_case]]}]
    datasets = {"tests": {"score_type": score_type, "score_type_parameters": subtasks}}
    task = load(tmp_path, pairs("1 2") | {"cms_conf.py": f"datasets = {datasets}"})
    assert (describe_subtasks(task), "We ignore cms_conf.py" in report_text(task)) == (
        "1:100=1,2",
        True,
    )
