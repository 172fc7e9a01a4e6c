"""Prints how a solution was judged: the task, its limits, the sandbox and any guessed settings."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from grader.common.text import join_few, pluralize, printable
from grader.languages.executable import Program
from grader.sandbox.bubblewrap import Isolation
from grader.system.host import system
from grader.task.programs import CheckerProgram
from grader.task.score_rules import ScoreRule
from grader.task.task import MIB, Assumption, Task, UnusedFile
from grader.verdicts.verdict import CaseResult, Verdict

# These keys of the task file affect only points, and never a verdict.
SCORING_KEYS = ("subtasks", "points")
PLACEHOLDER_TITLE = "task"  # the title of a task whose name is unknown
# The errors of a program that uses a module, a function or syntax that this version does not have.
VERSION_ERRORS = (
    r"ModuleNotFoundError|ImportError|SyntaxError|UnsupportedClassVersion|NoSuchMethod"
    r"|NoClassDefFound|module '\S+' has no attribute|unexpected keyword|'type' object is not"
    r"|for \|: 'type'|integer string conversion|SIGILL"
)


def print_task_choice_note(console: Console, task: Task) -> None:
    """Print why the grader picked this task's tests, if the user may have expected other tests."""
    if task.provenance.headline:
        console.print(Text(printable(task.provenance.headline), "yellow"), soft_wrap=True)


def group_paths_by_reason(files: Iterable[UnusedFile]) -> dict[str, list[str]]:
    """Group the paths of unused files by the reason why they were not used."""
    groups: dict[str, list[str]] = defaultdict(list)
    for file in files:
        groups[file.reason].append(file.path)
    return groups


def format_unused_files(files: Iterable[UnusedFile]) -> list[str]:
    """Return lines such as "Not used: a.txt, b.txt (reason).", one for each reason.

    A file is left out if the user has already been told about it in another message.
    """
    groups = group_paths_by_reason(file for file in files if not file.is_reported)
    return [f"Not used: {join_few(paths)} ({reason})." for reason, paths in groups.items()]


def print_judging_conditions(
    console: Console, task: Task, isolation: Isolation, *, has_score: bool = True
) -> None:
    """Print the task's title and limits, then any warnings, such as a missing sandbox.

    Pass `has_score=False` if the report shows no score, to leave out the notes about points.
    """
    console.print(Text(printable(describe_task_and_limits(task)), "dim"))
    print_missing_sandbox_note(console, isolation)
    for note in list_task_notes(task, has_score=has_score):
        console.print(Text(printable(note), "dim"))
    if task.uses_contestant_tests:
        _print_contestant_test_assumptions(console, task)
    else:
        print_assumptions(console, task, has_score=has_score)


def print_missing_sandbox_note(console: Console, isolation: Isolation) -> None:
    # On systems that never have a sandbox, the warning at the start of the session is enough.
    if system.has_supervisor and not isolation.launcher:
        reason = printable(isolation.unavailable_reason)
        console.print(Text(f"No sandbox was used: {reason}. The limits still applied.", "yellow"))


def describe_task_and_limits(task: Task, name_in_contest: str = "") -> str:
    """Return a line such as "Task A: Souvenirs (TPS). Limits: 1 s, 64 MiB."."""
    return " ".join(filter(None, [_describe_task(task, name_in_contest), _describe_limits(task)]))


def _describe_task(task: Task, name_in_contest: str) -> str:
    """Return a sentence such as "Task: Souvenirs (TPS).", or "" if the task has no name."""
    package_format = task.provenance.format
    details = (
        [] if task.uses_contestant_tests or package_format in ("", task.title) else [package_format]
    )
    if task.type_name != "batch":
        details.append(task.type_name)
    description = f"{task.title} ({', '.join(details)})" if details else task.title
    if name_in_contest and name_in_contest.casefold() != task.title.casefold():
        return f"Task {name_in_contest}: {description}."
    return "" if description == PLACEHOLDER_TITLE else f"Task: {description}."


def _describe_limits(task: Task) -> str:
    seconds = f"{task.limits.cpu_seconds:g} s{' or more' if task.time_rule else ''}"
    limits = f"{seconds}, {task.limits.memory_bytes / MIB:g} MiB"
    if task.uses_contestant_tests and task.assumed_keys & {"time_limit", "memory_limit"}:
        limits += " (assumed)"
    return f"Limits: {limits}.{' Strict.' if task.rules.strict else ''}"


def _get_checker_protocol_note(task: Task) -> str:
    return task.checker.trial_note if isinstance(task.checker, CheckerProgram) else ""


def _print_contestant_test_assumptions(console: Console, task: Task) -> None:
    """Print what was guessed about tests that a contestant keeps beside their source file.

    Such tests have no score, so only guesses about the test files and the checker are printed.
    """
    keys = {"tests", "answers", "interactor_protocol"}
    if _get_checker_protocol_note(task):  # the protocol is still uncertain after the trial
        keys.add("checker_protocol")
    for assumption in task.provenance.assumptions:
        if assumption.key in keys:
            console.print(Text(printable(assumption.text), "yellow"))


def list_task_notes(task: Task, *, has_score: bool = True) -> Iterator[str]:
    """Yield the notes on how a task is judged, apart from its assumptions."""
    if note := _get_checker_protocol_note(task):
        yield note
    yield from format_unused_files(task.provenance.unused)
    if task.uses_contestant_tests:
        return
    if has_score and [subtask.rule for subtask in task.subtasks] == [ScoreRule.ALL]:
        yield "Pass or fail: the task's files give no partial points."
    if any(case.limit_overrides for case in task.cases):
        yield "Some cases or languages have different time or memory limits."
    if task.time_rule:
        yield "The exact time limit would change no verdict. To find it, run dreaming verify."
    elif origin := task.limits.time_origin:
        yield f"The time limit is derived: {origin}."


def format_assumptions_heading(*, has_score: bool) -> str:
    subject = "Scores are estimates. They are" if has_score else "The verdicts are"
    return f"{subject} right only if the task is as we assumed:"


def print_assumptions(console: Console, task: Task, *, has_score: bool) -> None:
    """List the settings that had to be guessed, and say how to correct them."""
    assumptions = [
        assumption
        for assumption in task.provenance.assumptions
        if has_score or assumption.key not in SCORING_KEYS
    ]
    print_assumption_list(console, assumptions, has_score=has_score)


def print_assumption_list(
    console: Console, assumptions: Sequence[Assumption], *, has_score: bool
) -> None:
    if not assumptions:
        return
    console.print(Text(format_assumptions_heading(has_score=has_score), "yellow"))
    width = max(console.width - 2, 20)
    for assumption in assumptions:
        lines = Text(printable(assumption.text)).wrap(console, width)
        console.print(Text("- " + "\n  ".join(line.plain.rstrip() for line in lines)))
    keys = [assumption.key for assumption in assumptions]
    if "assumed" in keys:
        advice = 'Check these settings in dreaming.yaml, then remove them from its "assumed" list.'
        console.print(Text(advice, "dim"))
    elif any(keys):
        advice = "Correct these in the task's dreaming.yaml (inspect --write creates one)."
        console.print(Text(advice, "dim"))


def print_solution_notes(
    console: Console,
    program: Program | None,
    notes: Sequence[str],
    *,
    has_failed: bool,
    failures: Sequence[CaseResult] = (),
) -> None:
    """Print the notes about a solution, and its compiler or interpreter if that may matter.

    For example, the Python version is printed if one of the `failures` is an ImportError.
    """
    if program and (summary := _describe_build(program, has_failed, failures)):
        console.print(Text(printable(summary), "dim"))
    for note in notes:
        console.print(Text(printable(note), "yellow"))


def _describe_build(program: Program, has_failed: bool, failures: Sequence[CaseResult]) -> str:
    if logging.getLogger("grader").isEnabledFor(logging.DEBUG):
        return program.judging_summary
    if not any(_may_depend_on_toolchain(failure, program) for failure in failures):
        program = replace(program, toolchain="")
    if has_failed and program.is_function:  # the user may have meant it as a whole program
        return program.judging_summary
    return f"Judged with {program.toolchain}." if program.toolchain else ""


def _may_depend_on_toolchain(failure: CaseResult, program: Program) -> bool:
    if failure.verdict is Verdict.TLE:  # the real judge may have PyPy, which is much faster
        return program.language == "Python" and failure.cause.startswith("CPU")
    return failure.verdict is Verdict.RE and bool(re.search(VERSION_ERRORS, failure.cause))


def print_skipped_count(console: Console, task: Task, case_count: int) -> None:
    if case_count:
        outcome = "result" if task.uses_contestant_tests else "score"
        skipped = (
            f"Skipped {pluralize(case_count, 'case')} that could no longer change the {outcome}"
        )
        console.print(Text(f"{skipped}; --all runs them.", "yellow"))
