"""Describing in a few lines what a `grade` command would judge. Nothing is built or run."""

import shlex

from dreaming_cli.commands.arguments.load_task import TaskOptions, command_scratch, tasks_at
from dreaming_cli.commands.arguments.solution_arguments import (
    find_tests,
    refuse_unreadable_task,
    solutions_in,
)
from dreaming_cli.commands.grade import command as grade
from grader.errors import GraderError
from grader.resolve.classes.students import read_class, read_contest
from grader.resolve.contests import task_finder
from grader.text import listed


def describe(command):
    """Return the lines of a command's plan, or of its error. Paths start at the current folder."""
    with grade.make_context("grade", shlex.split(command)[1:]) as context:
        try:
            return list(_plan_lines(context.params))
        except GraderError as error:
            return [f"error: {error.cause}"]


def _plan_lines(values):
    choice, class_path = TaskOptions(values["task_kind"]), values["class_path"]
    tests, paths = find_tests(values["arguments"])
    for path in paths if not tests else ():
        refuse_unreadable_task(path)
    places = tasks_at(tests, choice, but=class_path) if class_path else {"": tests}
    loaders = {name: choice.loader(path, paths) for name, path in places.items()}
    tasks = {
        name: its.preview() if not (its.download or its.own) else its.load(lambda *_: None)
        for name, its in loaders.items()
    }
    for task in tasks.values():
        yield from _task_lines(task)
    for solution in solutions_in(paths, task):
        yield f"solution {solution.name}"
    if len(tasks) > 1:
        for entrant in read_contest(class_path, tasks, command_scratch())[0]:
            yield _student_line(entrant.student, entrant.by_task)
    elif class_path:
        [loader] = loaders.values()
        finder = task_finder(loader.download, task.name)
        for student in read_class(class_path, task, command_scratch(), (), finder)[0]:
            yield _student_line(student, {"": student})


def _task_lines(task):
    yield f"task {task.title}: {task.provenance.format}"
    for subtask in task.subtasks:
        if names := [_case_name(case) for case in task.cases if subtask.id in case.subtasks]:
            yield f"  subtask {subtask.id}, {subtask.points:.3g} points: {' '.join(names)}"
    for assumption in task.provenance.assumptions:
        if assumption.key == "answers":
            yield f"  answers: {' '.join(assumption.value)}"
    programs = {role: code.main.name for role, code in task.programs.items()}
    if drivers := sorted({stub.driver for stub in task.rules.stubs.values()}):
        programs |= {} if task.toolkit.reference else {"grader": " ".join(drivers)}
    for role, name in programs.items():
        yield f"  {role}: {name}"


def _case_name(case):
    """Mark a case that is run but not checked with ?, and one that lacks a file with !."""
    worth = "" if case.worth is None else f"={case.worth:g}"
    return case.name + "?" * (not case.is_checked) + "!" * bool(case.absence) + worth


def _student_line(student, by_task):
    cells = (
        f"{name}{'=' * bool(name)}{listed([each.name for each in work.attempts]) or '-'}"
        for name, work in by_task.items()
    )
    return f"student {student.label}: {'; '.join(cells)}"
