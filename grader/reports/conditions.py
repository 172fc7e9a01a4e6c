"""Under what conditions a solution was judged."""

import logging
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.text import Text

from grader.common.text import counted, listed, printable
from grader.languages.executable import Program
from grader.sandbox.bubblewrap import Isolation
from grader.system.host import system
from grader.task.programs import CheckerProgram
from grader.task.score_rules import Rule
from grader.task.task import MIB, Assumption, Task, UnusedFile


def print_headline(console: Console, task: Task) -> None:
    if task.provenance.headline:
        console.print(Text(printable(task.provenance.headline), "yellow"), soft_wrap=True)


def unused_lines(files: Iterable[UnusedFile]) -> list[str]:
    """Write a line for each reason, naming the files that nothing else in the report names."""
    by_reason: dict[str, list[str]] = defaultdict(list)
    for file in (file for file in files if not file.is_reported):
        by_reason[file.reason].append(file.path)
    return [f"Not used: {listed(paths)} ({reason})." for reason, paths in by_reason.items()]


def print_conditions(console: Console, task: Task, isolation: Isolation, name: str = "") -> None:
    """Name the task and its limits, and whatever is unusual in how it was judged."""
    limits, kind = task.limits, task.provenance.format
    details = [kind] if kind not in ("", task.title) and not task.is_own else []
    details += [task.type_name] if task.type_name != "batch" else []
    about = f"{task.title} ({', '.join(details)})" if details else task.title
    seconds = f"{limits.cpu_seconds:g} s{' or more' if task.time_rule else ''}"
    figures = f"{seconds}, {limits.memory_bytes / MIB:g} MiB"
    if task.is_own and task.assumed_keys & {"time_limit", "memory_limit"}:
        figures += " (assumed)"
    strict = " Strict." if task.rules.strict else ""
    heading = f"Task {name}" if name and name.casefold() != task.title.casefold() else "Task"
    console.print(Text(printable(f"{heading}: {about}. Limits: {figures}.{strict}"), "dim"))
    if system.has_supervisor and not isolation.launcher:  # elsewhere, the warning is enough
        console.print(Text(f"No sandbox, limits alone: {printable(isolation.absence)}.", "yellow"))
    if isinstance(task.checker, CheckerProgram) and task.checker.trial_note:
        console.print(Text(printable(task.checker.trial_note), "dim"))
    for line in unused_lines(task.provenance.unused):
        console.print(Text(printable(line), "dim"))
    if task.is_own:
        for assumption in task.provenance.assumptions:
            if assumption.key in ("tests", "answers") or _is_doubt_after_trial(task, assumption):
                console.print(Text(printable(assumption.text), "yellow"))
    else:
        _print_scoring_notes(console, task)


def _is_doubt_after_trial(task: Task, assumption: Assumption) -> bool:
    is_tried = isinstance(task.checker, CheckerProgram) and bool(task.checker.trial_note)
    return is_tried and assumption.key == "checker_protocol"


def _print_scoring_notes(console: Console, task: Task) -> None:
    if [each.rule for each in task.subtasks] == [Rule.ALL]:
        console.print(Text("Pass or fail: the task's files give no points for a part.", "dim"))
    if any(case.own_limits for case in task.cases):
        console.print(Text("Some cases or languages have limits of their own.", "dim"))
    if task.time_rule:
        console.print(
            Text("No verdict needed the exact time limit; dreaming verify finds it.", "dim")
        )
    elif origin := task.limits.time_origin:
        console.print(Text(printable(f"The time limit is derived: {origin}."), "dim"))
    print_assumptions(console, task)


def print_assumptions(console: Console, task: Task) -> None:
    if not task.provenance.assumptions:
        return
    console.print(Text("Scores are estimates, as we assumed:", "yellow"))
    for each in task.provenance.assumptions:
        lines = textwrap.wrap(
            printable(each.text), max(console.width - 2, 20), break_on_hyphens=False
        )
        console.print(Text("- " + "\n  ".join(lines)))
    keys = [each.key for each in task.provenance.assumptions]
    if "assumed" in keys:
        console.print(Text("Check those in dreaming.yaml, and take them off that list.", "dim"))
    elif any(keys):
        remedy = "To correct this, edit the dreaming.yaml that dreaming inspect --write makes."
        console.print(Text(remedy, "dim"))


def print_notes(
    console: Console, program: Program | None, notes: Sequence[str], *, has_failed: bool
) -> None:
    if program and (has_failed or logging.getLogger("grader").isEnabledFor(logging.DEBUG)):
        console.print(Text(printable(program.how_judged), "dim"))
    for note in notes:
        console.print(Text(printable(note), "yellow"))


def print_skipped(console: Console, cases: int) -> None:
    if cases:
        skipped = f"Skipped {counted(cases, 'case')} that could no longer change the score"
        console.print(Text(f"{skipped}; --all runs them.", "yellow"))
