"""How the pages look: the style of points, and that every column fits on a phone."""

import re
from dataclasses import replace
from pathlib import Path

from grader.reports.pages.scoreboard_grid import make_class_grid, make_contest_grid
from grader.reports.pages.site import render_contest_pages, render_task_pages
from grader.system.measurement import Measurement
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import MIB, Assumption
from grader.verdicts.verdict import Verdict
from tests.browser import chromium
from tests.grader.reports.scoreboards import attempt, contest, scoreboard, student, with_case_fields
from tests.results import task_of
from tests.support import needs, slow, write

WA, TLE = Verdict.WA, Verdict.TLE
# Lists each cell that leaves the screen, or whose text leaves the cell.
FIND_OVERFLOW = """
document.querySelectorAll("details").forEach(details => details.open = true);
[...document.querySelectorAll("th, td, .subtask > *")].filter(cell => {
  const box = cell.getBoundingClientRect(), main = document.querySelector("main");
  return box.left < 0 || box.right > main.getBoundingClientRect().right
    || cell.scrollWidth > cell.clientWidth + 1;
}).map(cell => cell.textContent)
"""


def test_points_are_styled_by_how_many_were_earned_and_not_by_the_verdict():
    endings = {"a": (1.0, 1.0), student("b", is_late=True): (1.0, WA), "c": (WA, WA)}
    board = scoreboard({name: [attempt("a.py", *endings[name])] for name in endings} | {"d": []})
    *_, (_, index) = pages = list(render_contest_pages(contest({"add": board}), Path("pages")))
    styles = re.findall(r'data-label="add"><span class="points (\w+)".*?>(\d+)<', index.decode())
    assert styles == [("full", "100"), ("partial", "30"), ("zero", "0")]
    assert b'<span class="points partial" style="--earned: 30.0%">30<' in pages[1][1]
    assert b'<span class="fair" style="width: 30.0%">' in pages[1][1]
    assert index.count(b'<bdi>b</bdi></a> <span class="late">late</span>') == 2


def test_the_cells_of_a_class():
    task = task_of([Subtask(0, 0), Subtask(1, 100 / 3), Subtask(2, 40)], [[0], [1], [2]])
    bound = {"usage": Measurement(memory_bytes=9 * MIB, memory_is_upper_bound=True)}
    rows = {
        "a": [with_case_fields(attempt("a.c", 1.0, 1.0, 0.25, task=task), bound)],
        "b": [attempt("a.c", 1.0, TLE, None, task=task)],
        "c": [],
    }
    grid = make_class_grid(scoreboard(rows, task))
    assert grid.headings == ["Score", "S1", "S2", "Time", "Memory", "Attempts"]
    assert [[cell.text for cell in row.cells] for row in grid.rows] == [
        ["43.33", "33.33", "10", "0.00 s", "<9 MiB", "1"],
        ["?", "TLE", "?", "0.00 s", "0 MiB", "1"],
        ["", "", "", "", "", "0"],
    ]
    assert [cell.fraction for cell in grid.rows[0].cells[1:3]] == [1, 0.25]


def test_a_table_needs_more_width_for_each_task_but_a_long_name_wraps():
    def width(*names):
        board = scoreboard({"a": [attempt("a.py", 1.0, WA)]})
        return make_contest_grid(contest(dict.fromkeys(names, board))).table_width

    assert width("a") < width("a", "b") < width("a", "b" * 8) == width("a", "b" * 80)


def crowded_scoreboard(subtask_count):
    """Return a class with long names and long figures everywhere."""
    subtasks = [
        Subtask(number, 1000 / 7, "W" * 40, ScoreRule.SUM if number % 2 else ScoreRule.MIN)
        for number in range(1, subtask_count + 1)
    ]
    task = task_of(subtasks, [[subtask.id] for subtask in subtasks for _ in range(3)])
    cases = tuple(
        replace(case, name=f"secret/{'long_name_' * 4}{case.name}") for case in task.cases
    )
    task = replace(task, cases=cases).with_assumptions(Assumption("tests", f"{'w' * 80} is used."))
    heavy = {"usage": Measurement(0, 12.345, memory_bytes=1024 * MIB, memory_is_upper_bound=True)}

    def graded(*pattern):
        endings = (pattern * len(cases))[: len(cases)]
        return with_case_fields(attempt(f"{'m' * 50}.cpp", *endings, task=task), heavy)

    late = student("W" * 50, is_late=True, remarks=(f"{'x' * 60}.py matches no task",))
    rows = {
        "Ann Lee": [graded(1.0)],
        late: [graded(1.0, 1.0, 1.0, WA, 0.37), graded(0.37, TLE, 1.0, 1.0, 1.0, 1.0, 1.0)],
        "Bo": [replace(graded(TLE, TLE, TLE, TLE, None, None), skipped=subtask_count // 2 * 2)],
        "Cy": [],
    }
    return scoreboard(rows, task, is_class=True)


def write_crowded_reports(folder):
    tasks = {f"{number}_the_longest_increasing_subsequence": 6 for number in range(8)}
    for name, subtask_counts in {"long": tasks, "short": {"a": 1, "b": 2}}.items():
        boards = {task: crowded_scoreboard(count) for task, count in subtask_counts.items()}
        for path, content in render_contest_pages(contest(boards), folder / name):
            write(path, content)
    for count in (1, 6, 25):
        for path, content in render_task_pages(crowded_scoreboard(count), folder / str(count)):
            write(path, content)


@slow
@needs("chromium")
def test_no_column_is_cut_off_at_any_width(tmp_path):
    write_crowded_reports(tmp_path / "pages")
    pages = sorted((tmp_path / "pages").rglob("*.html"))
    assert len(pages) == 25
    with chromium(tmp_path / "profile") as browser:
        for page in pages:
            for width in (360, 660, 900, 1200) if page.name == "index.html" else (360, 660):
                browser.open(page, width)
                assert browser.evaluate(FIND_OVERFLOW) == [], (page, width)
                assert browser.evaluate("document.documentElement.scrollWidth") <= width, page
        for width, display in ((360, "flex"), (1200, "table-row")):
            browser.open(tmp_path / "pages/long/index.html", width)
            row = "document.querySelector('#scoreboard tbody tr')"
            assert browser.evaluate(f"getComputedStyle({row}).display") == display
