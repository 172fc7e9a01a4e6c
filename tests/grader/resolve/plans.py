"""Describing in a few lines what a `grade` command would judge. Nothing is built or run."""

import contextlib
import shlex

from dreaming_cli.commands.arguments.session_options import options_from_values
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.grade import command as grade
from dreaming_cli.commands.grade.grade_command import resolve_grade_plan
from dreaming_cli.commands.grade.grade_options import GradeOptions
from grader.common.errors import GraderError
from grader.common.text import join_few
from grader.reports.contest_report import choose_missing_source_mark
from grader.resolve.planned_tasks import HomeTaskPlan


@contextlib.contextmanager
def planning(command):
    """Yield the plan of a `grade` command. Paths start at the current folder."""
    with grade.make_context("grade", shlex.split(command)[1:]) as context:
        yield resolve_grade_plan(
            options_from_values(GradeOptions, context.params),
            options_from_values(TaskOptions, context.params),
        )


def loaded(planned):
    """Load a task, but not Dreaming's own cases, which take seconds to make."""
    return planned.preview() if type(planned) is HomeTaskPlan else planned.load()


def describe(command):
    """Return the lines of a command's plan, or of its error."""
    try:
        with planning(command) as plan:
            return list(_plan_lines(plan))
    except GraderError as error:
        return [f"error: {error.cause}"]


def text_of(path):
    return path.read_text() if path.is_file() else "absent"


def task_scores(task):
    """Describe all of a task that decides a score, by the files' texts and not by their names."""
    cases = [
        (text_of(case.input), text_of(case.answer), case.is_checked, case.worth, case.subtasks)
        for case in task.cases
    ]
    programs = {role: text_of(code.main) for role, code in task.programs.items()}
    points = [(subtask.id, subtask.points, subtask.rule) for subtask in task.subtasks]
    return repr((task.provenance.format, sorted(cases), points, programs, list(task.rules.stubs)))


def unused_files(plan):
    tasks = plan.tasks.values()
    tests = [file for task in tasks for file in (*task.unused, *loaded(task).provenance.unused)]
    return sorted({file.path for file in (*tests, *plan.unused_sources)})


def _plan_lines(plan):
    for planned in plan.tasks.values():
        yield from _task_lines(loaded(planned))
        yield from ["  chosen for lack of tests"] if planned.headline else []
    for solution in plan.named_solutions.make_solutions_for(loaded(planned)):
        yield f"solution {solution.name}"
    for entrant in plan.school_class.entrants if plan.class_files else ():
        yield _student_line(entrant, with_tasks=plan.is_contest)
    if unused := unused_files(plan):
        yield f"unused: {join_few(unused, 6)}"


def _task_lines(task):
    yield f"task {task.title}: {task.provenance.format}"
    for subtask in task.subtasks:
        if names := [_case_name(case) for case in task.cases if subtask.id in case.subtasks]:
            yield f"  subtask {subtask.id}, {subtask.points:.3g} points: {' '.join(names)}"
    for assumption in task.provenance.assumptions:
        if task.uses_contestant_tests and assumption.key == "tests":
            yield "  may be another problem's tests"
        elif assumption.key == "answers" and assumption.value:
            yield f"  answers: {' '.join(assumption.value)}"
    programs = {role: code.main.name for role, code in task.programs.items()}
    if drivers := sorted({stub.driver for stub in task.rules.stubs.values()}):
        programs |= {} if task.toolkit.reference else {"grader": " ".join(drivers)}
    for role, name in programs.items():
        yield f"  {role}: {name}"


def _case_name(case):
    """Mark a case that is run but not checked with ?, and one that lacks a file with !."""
    worth = "" if case.worth is None else f"={case.worth:g}"
    return case.name + "?" * (not case.is_checked) + "!" * bool(case.missing_file_error) + worth


def _student_line(entrant, with_tasks):
    cells = (
        f"{name}=" * with_tasks
        + (
            join_few([attempt.name for attempt in work.attempts])
            or choose_missing_source_mark(work)
        )
        for name, work in entrant.by_task.items()
    )
    return f"student {entrant.student.label}: {'; '.join(cells)}"
