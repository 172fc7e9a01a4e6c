"""The ranking of several solutions or of a class, on made-up results."""

import pytest

from grader.common.errors import CompileError
from grader.languages.executable import Program
from grader.reports.class_report import print_class_report
from grader.reports.ranking_table import print_scoreboard
from grader.scoring.results import NotGraded
from grader.scoring.scoreboard import Pick
from grader.system.measurement import Measurement
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import (
    OWN_TASK,
    attempt,
    raw_lines,
    report_lines,
    scoreboard,
    scoreboard_of_solutions,
    student,
    uncompiled,
    usage,
    with_case_fields,
)
from tests.results import task_of

WA, TLE, RE = Verdict.WA, Verdict.TLE, Verdict.RE


def ranking_lines(*results, width=80, **options):
    return report_lines(print_scoreboard, scoreboard_of_solutions(*results, **options), width=width)


def test_a_short_report_has_each_first_failure_and_then_the_ranking():
    assert ranking_lines(
        with_case_fields(attempt("half.py", 1.0, 0.5), usage(0.25, 1), usage(0.125, 3)),
        NotGraded("lost.pas", "no compiler"),
        uncompiled("bad.c", CompileError("error", toolchain="gcc")),
        attempt("right.py", 1.0, 1.0),
        attempt("wrong.py", WA, TLE),
    ) == [
        "half.py: PA on case1: earns 0.5",
        "bad.c does not compile with gcc:",
        "error",
        "wrong.py: WA on case0: wrong answer",
        "",
        "# Solution S1 S2 Score Time Memory",
        "1 right.py 30 70 100 0.000 s 0.0 MiB",
        "2 half.py 30 35 65 0.250 s 3.0 MiB",
        "3 bad.c CE CE 0",
        "3 wrong.py WA TLE 0 0.000 s 0.0 MiB",
        "lost.pas (not graded)",
        "",
        "Task: made-up. Limits: 1 s, 64 MiB.",
    ]


def test_an_undecided_score_is_a_question_mark():
    lines = ranking_lines(
        attempt("a.py", 1.0, None, skipped=1), attempt("b.py", 1.0, 1.0, skipped=2)
    )
    assert lines[2] == "2 a.py 30 ? ? 0.000 s 0.0 MiB"
    assert lines[-2:] == [
        "Skipped 3 cases that could no longer change the score; --all runs them.",
        "No score is shown where too few cases ran. A ? marks an unknown result.",
    ]


@pytest.mark.parametrize(
    ("width", "columns"),
    [(44, "S1 S2 Score Time Memory"), (43, "S1 S2 Score"), (26, "S1 S2 Score"), (25, "Score")],
)
def test_a_narrow_table_drops_time_and_memory_and_then_the_subtasks(width, columns):
    assert ranking_lines(attempt("a.py", 1.0, 1.0), width=width)[0] == f"# Solution {columns}"


def test_more_than_seven_subtasks_with_points_share_one_column():
    def lines_for(count):
        subtasks = [Subtask(number, 10 if number else 0) for number in range(count + 1)]
        task = task_of(subtasks, [[number] for number in range(count + 1)])
        endings = [1.0] * (count - 2) + [None, WA, TLE]
        return ranking_lines(attempt("a.py", *endings, task=task), task=task)[2:5]

    assert lines_for(7)[0] == "# Solution S1 S2 S3 S4 S5 S6 S7 Score Time Memory"
    assert lines_for(8) == [
        "# Solution S1 S6 Score Time Memory",
        "1 a.py ..... ?WT ? 0.000 s 0.0 MiB",
        "Subtasks: . accepted, W wrong answer, T time limit exceeded.",
    ]


def test_more_than_eight_solutions_have_their_failures_grouped_after_the_ranking():
    results = [attempt(f"s{n}", 1.0, TLE if n < 2 else WA) for n in range(9)]
    assert ranking_lines(*results[:8])[0] == "s0: TLE on case1: time limit exceeded"
    assert ranking_lines(*results, width=45)[11:14] == [
        "7 WA (wrong answer): s2, s3, s4 and 4 more",
        "2 TLE (time limit exceeded): s0, s1",
        "--csv and --report give every cause.",
    ]


def test_only_the_six_largest_groups_of_failures_are_listed():
    causes = ["a", "b", "c", "d", "e", "f", "g", "h", "h"]
    results = [
        with_case_fields(attempt(f"s{n}", RE, 1.0), {"detail": cause})
        for n, cause in enumerate(causes)
    ]
    lines = ranking_lines(*results)
    assert lines[11:13] == ["2 RE (h): s7, s8", "1 RE (a): s0"]
    assert lines[17].startswith("2 more failed for other reasons.")


@pytest.mark.parametrize(("count", "heading"), [(4, "s0, s1, s2, s3"), (5, "5 solutions")])
def test_a_note_that_solutions_share_is_printed_once(count, heading):
    program = Program((), (), notes=("A note.",))
    results = [attempt(f"s{n}", 1.0, 1.0, program=program) for n in range(count)]
    assert ranking_lines(*results)[-2:] == [
        f"{heading}: {program.judging_summary}",
        f"s0, s1, s2, s3{' and 1 more' * (count - 4)}: A note.",
    ]


def test_a_contestants_own_tests_are_counted_and_not_scored():
    lines = ranking_lines(
        attempt("a.py", 1.0, WA, 1.0, task=OWN_TASK),
        attempt("b.py", 1.0, None, None, task=OWN_TASK, skipped=2),
        uncompiled("c.c", CompileError("error"), OWN_TASK),
        task=OWN_TASK,
    )
    assert lines[4:8] == [
        "# Solution Passed Time Memory",
        "1 a.py 2/3 0.000 s 0.0 MiB",
        "1 b.py 1/1 0.000 s 0.0 MiB",
        "1 c.c CE",
    ]
    assert "score" not in " ".join(lines).lower()


def test_a_class_report_ends_with_the_counts_and_the_remarks():
    right = attempt("a.py", 1.0, 1.0)
    absent = {student(name, remarks=("no file",)): [] for name in ("bo", "cy")}
    school_class = scoreboard({"ann": [right, right]} | absent, pick=Pick.BEST, is_class=True)
    lines = report_lines(print_class_report, school_class)
    assert lines[0].startswith("# Student ")
    assert lines[-5:] == [
        "Each student's best attempt counts.",
        "3 students, 2 attempts.",
        "",
        "Check these submissions",
        "bo, cy: no file",
    ]
    lines = report_lines(print_class_report, scoreboard({"ann": [right]}, is_class=True))
    assert lines[-2:] == ["Task: made-up. Limits: 1 s, 64 MiB.", "1 student, 1 attempt."]


@pytest.mark.parametrize(("measured", "shown"), [(4, "<5.0"), (5, "5.0"), (6, "6.0")])
def test_a_peak_memory_that_is_only_an_upper_bound_is_marked(measured, shown):
    bound = {"usage": Measurement(memory_bytes=5 << 20, memory_is_upper_bound=True)}
    result = with_case_fields(attempt("a.py", 1.0, 1.0), bound, usage(0, measured))
    assert ranking_lines(result)[1].endswith(f" s {shown} MiB")


def test_late_students_are_marked_and_the_mark_is_explained():
    rows = {
        student("ann", is_late=True): [attempt("a.py", 1.0, 0.5)],
        "bob": [attempt("a.py", 1.0, 1.0)],
        student("cy", is_late=True): [],
    }
    assert report_lines(print_class_report, scoreboard(rows, is_class=True))[3:7] == [
        "1 bob 30 70 100 0.000 s 0.0 MiB",
        "2 ann * 30 35 65 0.000 s 0.0 MiB",
        "cy * (nothing to grade)",
        "A * means that the student handed in late. It costs no points.",
    ]


def test_the_marks_of_many_subtasks_line_up_with_their_numbers():
    numbers = range(1, 26)
    task = task_of([Subtask(number, 4) for number in numbers], [[number] for number in numbers])
    result = attempt("a.py", *(WA if number == 16 else 1.0 for number in numbers), task=task)
    lines = raw_lines(print_class_report, scoreboard({"欧阳小明": [result]}, task, is_class=True))
    assert lines[2:4] == [
        "#  Student   S1    S6    S11   S16   S21    Score     Time   Memory",
        "1  欧阳小明  ..... ..... ..... W.... .....     96  0.000 s  0.0 MiB",
    ]
