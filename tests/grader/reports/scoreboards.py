"""Builds scoreboards from made-up results, and reads back the reports on them."""

import csv
import io
from dataclasses import replace

from grader.reports.console import make_console
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.contest_totals import Contest
from grader.scoring.points import compile_error_score
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Pick, Scoreboard, compute_standing
from grader.submissions.solutions import CommandSolution, Participant
from grader.system.measurement import Measurement
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import OWN_TESTS, Provenance
from tests.results import result_on, score_of, task_of

SANDBOX = Isolation(launcher=("bwrap",))
TASK = task_of([Subtask(1, 30, "small"), Subtask(2, 70, "large")], [[1], [2]])
OWN_TASK = replace(
    task_of([Subtask(1, 100, "all cases", ScoreRule.ALL)], [[1]] * 3),
    provenance=Provenance("a", OWN_TESTS),
)


def attempt(name, *endings, task=TASK, **fields):
    """Return a solution's result. An ending is a verdict, a fraction, or None if it did not run."""
    not_run = {index for index, ending in enumerate(endings) if ending is None}
    pairs = zip(task.cases, endings, strict=True)
    cases = tuple(result_on(case, ending) for case, ending in pairs if ending is not None)
    return SolutionResult(name, score_of(task, endings, not_run), cases, **fields)


def uncompiled(name, error, task=TASK):
    return SolutionResult(name, compile_error_score(task), compile_error=error)


def with_case_fields(solution, *changes):
    """Change the solution's first case results, each by a dict of fields."""
    pairs = zip(solution.cases, changes, strict=False)
    changed = tuple(replace(result, **fields) for result, fields in pairs)
    return replace(solution, cases=changed + solution.cases[len(changed) :])


def usage(seconds, mebibytes):
    return {"usage": Measurement(cpu_seconds=seconds, memory_bytes=mebibytes << 20)}


def student(name, **fields):
    return Participant(name, name, (), **fields)


def scoreboard(attempts_by_student, task=TASK, pick=Pick.SUBTASKS, is_class=False):
    """Return a scoreboard with a row for each key, which is a name or a `Participant`."""
    rows = []
    for key, results in attempts_by_student.items():
        participant = student(key) if isinstance(key, str) else key
        if not participant.attempts:
            solutions = tuple(CommandSolution(result.name) for result in results)
            participant = replace(participant, attempts=solutions)
        rows.append(compute_standing(participant, tuple(results), task, pick))
    return Scoreboard(task, SANDBOX, tuple(rows), pick, is_class)


def scoreboard_of_solutions(*results, task=TASK):
    return scoreboard({result.name: [result] for result in results}, task)


def contest(scoreboards, errors=None):
    """Return a contest of the tasks in `scoreboards`, and then the unjudged ones in `errors`."""
    errors = errors or {}
    students = [row.participant for row in next(iter(scoreboards.values())).rows]
    return Contest("week", [*scoreboards, *errors], students, scoreboards, errors)


def raw_lines(print_report, *arguments, width=80, **options):
    output = io.StringIO()
    console = make_console(output)
    console.width = width
    print_report(console, *arguments, **options)
    return [line.rstrip() for line in output.getvalue().splitlines()]


def report_lines(print_report, *arguments, **options):
    """Return the lines that a report prints, with each run of spaces reduced to one."""
    return [" ".join(line.split()) for line in raw_lines(print_report, *arguments, **options)]


def csv_rows(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))
