"""The content and file names of the web pages, on made-up results."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import CompileError, GraderError
from grader.languages import languages_for
from grader.languages.executable import Program, ProgramSource
from grader.reports.pages.coach import find_most_failed_cases, summarize_subtasks
from grader.reports.pages.highlighting import find_faulty_line, highlight_source
from grader.reports.pages.site import check_report_folder, render_contest_pages, render_task_pages
from grader.reports.pages.student import make_attempt_views, make_case_name_hider
from grader.scoring.results import Diagnosis, Example, Fault, NotGraded
from grader.scoring.scoreboard import Pick
from grader.submissions.solutions import FileSolution, Participant
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.task.task import Assumption
from grader.task.toolkit import Toolkit
from grader.verdicts.verdict import CheckerResult, Verdict
from tests.grader.reports.scoreboards import (
    OWN_TASK,
    TASK,
    attempt,
    contest,
    scoreboard,
    student,
    uncompiled,
    usage,
    with_case_fields,
)
from tests.results import task_of
from tests.support import write

WA, TLE, RE = Verdict.WA, Verdict.TLE, Verdict.RE
RIGHT = attempt("right.py", 1.0, 1.0)
[PYTHON, *_] = languages_for(Path("a.py"))


def visible_texts(pages):
    """Return the text that a browser would show for each page, by its file name."""
    texts = {}
    for path, content in pages:
        body = re.sub(r"(?s)<(head|script)>.*?</\1>|</?(b|bdi|a)\b[^>]*>", "", content.decode())
        texts[path.name] = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
    return texts


def test_the_pages_of_a_class(tmp_path):
    task = task_of([Subtask(1, 1, "3 cases"), Subtask(2, 99, condition="N < 9")], [[1], [2]])
    cases = tuple(replace(case, name=f"radius-{case.name}") for case in task.cases)
    task = replace(task, cases=cases, toolkit=Toolkit(names_are_spoilers=True))
    program = Program(
        (), (), origin=ProgramSource(ProgramFiles(Path("a.py")), b"x = 1\nprint('<b>')\n", "a.py")
    )
    example = Example("1 2\n", "3", "WA", "got 4", "")
    diagnosis = Diagnosis(Fault("", "a.py:2", "bad index", ""), example)
    wrong = attempt("a.py", 1.0, WA, task=task, program=program, diagnosis=diagnosis)
    secret = {"checker_result": CheckerResult(None, reason="for the staff"), "advice": "think"}
    wrong = with_case_fields(wrong, usage(0.25, 3), secret)
    rows = {"<i>ann": [wrong], student("bo", is_late=True): [attempt("b.py", 1.0, 1.0, task=task)]}
    pages = visible_texts(
        render_task_pages(scoreboard(rows | {"cy": []}, task, is_class=True), tmp_path)
    )
    assert list(pages) == ["i-ann.html", "bo.html", "cy.html", "index.html"]
    assert pages["i-ann.html"] == (
        "made-up <i>ann 1 / 100 wrong answer a.py: 1 point Line 2: bad index"
        " Subtask 1: 3 cases (case 1) AC 1 / 1 0.250 of 1 s 3.0 of 64 MiB"
        " Subtask 2: N < 9 (case 2) WA 0 / 99 0.000 of 1 s 0.0 of 64 MiB"
        " Wrong answer on case 2: wrong answer Try: think"
        " A tiny input that your solution fails on 1 2 A right answer is: 3 WA : got 4"
        " Your source x = 1 print( ' <b> ' ) bad index Limits: 1 s and 64 MiB for each case."
    )
    assert "Nothing to grade" in pages["cy.html"]
    assert "2 of 3 graded, with a mean score of 50.5 out of 100." in pages["index.html"]
    assert "1 bo late 100 1 99 0.00 s 0 MiB 1 2 <i>ann 1 1 WA 0.25 s 3 MiB 1" in pages["index.html"]
    assert "Subtask 2: N < 9 1 of 2 49.5 / 99" in pages["index.html"]
    assert "radius-case1 (case 2) 1 1 WA" in pages["index.html"]


def test_the_pages_on_a_contestants_own_tests_have_no_score(tmp_path):
    task = OWN_TASK.with_assumptions(Assumption("time_limit", "It is 1 s."))
    board = scoreboard({"a": [attempt("a.py", 1.0, WA, 1.0, task=task)]}, task)
    pages = visible_texts(render_task_pages(board, tmp_path))
    assert "2/3 passed wrong answer" in pages["a.html"]
    assert "Passed Time Memory Attempts 1 a 2/3 0.00 s" in pages["index.html"]
    assert not re.search(r"(?i)score|point|subtask|100", " ".join(pages.values()))


def test_the_pages_of_a_contest(tmp_path):
    ann = student("ann", remarks=("x.py matches no task",))
    add = scoreboard({ann: [attempt("a.py", 1.0, WA)], "bo": [RIGHT]})
    mul = scoreboard({student("ann", has_unused_source=True): [], "bo": []})
    pages = visible_texts(render_contest_pages(contest({"add": add, "mul": mul}), tmp_path))
    assert "Totals are out of 200 points." in pages["index.html"]
    assert "1 bo 100 100 - 2 ann x.py matches no task 30 30 !" in pages["index.html"]
    assert pages["ann.html"].startswith("week ann 30 / 200 x.py matches no task add 30 mul ! add")
    assert pages["ann.html"].count("x.py") == 1
    assert pages["ann.html"].endswith("The note at the top says why.")
    assert pages["bo.html"].endswith("You handed in no source for this task.")
    assert not re.search(r"\bann\b", pages["bo.html"])


def test_the_pages_of_a_contest_mark_totals_that_are_not_final(tmp_path):
    unfinished = contest({"add": scoreboard({"bo": [RIGHT]})}, {"div": "no tests"})
    pages = visible_texts(render_contest_pages(unfinished, tmp_path))
    assert "div was not judged: no tests A total with a ? is not final" in pages["index.html"]
    assert "100+? not final" in pages["bo.html"]
    assert pages["bo.html"].endswith("This task was not judged.")


def test_a_contest_states_each_assumption_and_the_flags_once_on_each_page(tmp_path):
    task = TASK.with_assumptions(Assumption("time_limit", "It is 5 s."))
    board = replace(scoreboard({"ann": [RIGHT]}, task, is_class=True), flags="-DA='<b>'")
    other = replace(board, task=task.with_assumptions(Assumption("points", "Equal points.")))
    pages = visible_texts(render_contest_pages(contest({"add": board, "mul": other}), tmp_path))
    for text in pages.values():
        assert "as we assumed: All tasks: It is 5 s. mul: Equal points." in text
        assert (text.count("5 s."), text.count("assumed"), text.count("-DA='<b>'")) == (1, 1, 1)
    for text in visible_texts(render_task_pages(board, tmp_path)).values():
        assert "with the flags: -DA='<b>' Scores are estimates." in text
        assert text.endswith("as we assumed: It is 5 s.")


def test_only_the_coach_sees_the_evidence_against_an_answer(tmp_path):
    task = task_of([Subtask(1, 100)], [[1]] * 3)
    result = with_case_fields(attempt("a.py", WA, 1.0, 1.0, task=task), {"output_digest": 7})
    board = scoreboard({name: [result] for name in "abc"}, task, is_class=True)
    for prefix, rendered in (
        ("", render_task_pages(board, tmp_path)),
        ("add: ", render_contest_pages(contest({"add": board}), tmp_path)),
    ):
        pages = visible_texts(rendered)
        note = f"Check these tests {prefix}For the case case0, the answer is probably wrong."
        assert note in pages.pop("index.html")
        assert not re.search("probably|Check these|students", " ".join(pages.values()))
        assert all("Ask your coach to check case0." in text for text in pages.values())


def test_page_names_are_unique_in_any_letter_case_and_spare_other_files(tmp_path):
    write(tmp_path / "students/bo.html", "the coach's notes")
    students = ["Ann", "ann", "bo", "../..", student("Zoë K", id="7"), "x" * 200]
    board = scoreboard({name: [RIGHT] for name in students})
    pages = dict(render_task_pages(board, tmp_path))
    names = ["Ann", "ann-2", "bo-2", "student", "Zoë-K-7", "x" * 120]
    assert list(pages)[:-1] == [tmp_path / "students" / f"{name}.html" for name in names]
    assert b'href="students/Zo%C3%AB-K-7.html"' in pages[tmp_path / "index.html"]


@pytest.mark.parametrize(
    ("existing_file", "message"),
    [
        ("a/pages/index.html", "will not overwrite"),
        ("a/pages/students", "students is not a folder"),
        ("a", "cannot write to"),
    ],
)
def test_a_folder_that_cannot_take_the_pages_is_refused(existing_file, message, tmp_path):
    check_report_folder(tmp_path / "a/pages")
    write(tmp_path / existing_file, "")
    with pytest.raises(GraderError, match=message):
        check_report_folder(tmp_path / "a/pages")


def test_the_class_statistics():
    task = task_of([Subtask(0, 0), Subtask(1, 100 / 3), Subtask(2, 60)], [[0], [1], [2]])
    endings = {"a": (1.0, 1.0, 1.0), "b": (1.0, 1.0, 0.5), "c": (1.0, TLE, WA), "d": (1.0, 1.0, WA)}
    board = scoreboard({name: [attempt(name, *endings[name], task=task)] for name in endings}, task)
    summaries = summarize_subtasks(board)
    counts = [(row.subtask.id, row.full_count, row.partial_count) for row in summaries]
    assert (counts, summaries[1].mean_points) == ([(1, 3, 0), (2, 1, 1)], 22.5)
    assert [(row.case.name, row.verdicts) for row in find_most_failed_cases(board)] == [
        ("case2", {"WA": 2, "PA": 1}),
        ("case1", {"TLE": 1}),
    ]


def test_the_counted_attempt_comes_first_and_then_the_newest():
    results = [attempt("1", WA, WA), RIGHT, NotGraded("3", "no compiler"), attempt("4", 1.0, WA)]
    [standing] = scoreboard({"ann": results}, pick=Pick.BEST).rows
    views = make_attempt_views(standing, TASK)
    assert [(view.name, view.is_counted, bool(view.result)) for view in views] == [
        ("right.py", True, True),
        ("4", False, True),
        ("3", False, False),
        ("1", False, True),
    ]


def test_a_subtask_row_has_its_peaks_and_its_first_failure():
    task = task_of([Subtask(1, 50), Subtask(2, 50)], [[1], [1], [2]])
    result = attempt("a.py", WA, WA, 1.0, task=task)
    result = with_case_fields(result, usage(0.5, 1), usage(0.25, 2), usage(0.75, 3))
    [view] = make_attempt_views(scoreboard({"ann": [result]}, task).rows[0], task)
    assert [(row.peak_seconds.value, row.peak_mebibytes.value) for row in view.rows] == [
        (0.5, 2),
        (0.75, 3),
    ]
    assert [row.failures for row in view.rows] == [(result.cases[0],), ()]


def test_a_subtask_explains_up_to_three_different_causes():
    task = task_of([Subtask(1, 100)], [[1]] * 5)
    result = attempt("a.py", WA, WA, TLE, RE, Verdict.MLE, task=task)
    [view] = make_attempt_views(scoreboard({"ann": [result]}, task).rows[0], task)
    assert [failure.verdict for failure in view.rows[0].failures] == [WA, TLE, RE]


def test_a_source_that_does_not_compile_is_read_from_its_file(tmp_path):
    source = FileSolution("a.py", write(tmp_path / "a.py", "x\ndef (\n"))
    result = uncompiled("a.py", CompileError("a.py:2:5: bad syntax\nmore"))
    [standing] = scoreboard({Participant("ann", "ann", (source,)): [result]}).rows
    [view] = make_attempt_views(standing, TASK)
    assert (len(view.listing.lines), view.faulty_line, view.rows) == (2, (2, "bad syntax"), ())


def test_only_known_case_names_are_replaced_by_numbers():
    task = replace(TASK, cases=(TASK.cases[0], replace(TASK.cases[1], name="two-radii")))
    assert make_case_name_hider(task)("two-radii, run-time") == "case 2, run-time"


@pytest.mark.parametrize(
    ("cause", "line"),
    [("exit code 1: KeyError at a.py:12", (12, "KeyError")), ("KeyError at lib.py:12", (0, ""))],
)
def test_a_crash_points_to_a_line_only_in_the_students_own_file(cause, line):
    result = with_case_fields(attempt("a.py", RE, 1.0), {"detail": cause})
    assert find_faulty_line("a.py", result, Diagnosis()) == line


def test_a_source_is_highlighted_unless_it_is_too_long():
    lines = highlight_source(b"if 1:\r\n\tpass # c\n", PYTHON).lines
    assert [[token for token in line if token[0]] for line in lines] == [
        [("k", "if"), ("n", "1")],
        [("k", "pass"), ("c", "# c")],
    ]
    assert highlight_source(b"#" * 1000, PYTHON).lines[0][0][0] == "c"
    assert highlight_source(b"#" * 1001, PYTHON).lines == [[("", "#" * 1001)]]
    sizes = (300_000, 300_001)
    assert [highlight_source(b"#" * size, PYTHON).is_truncated for size in sizes] == [False, True]
