"""Prints the ranking of several solutions or students, with the causes of their failures."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import join_few, pluralize, printable, truncate
from grader.reports.cells import (
    find_peak_memory_usage,
    format_memory,
    format_passed,
    format_seconds,
    make_borderless_table,
    style_for_verdict,
)
from grader.reports.conditions import print_judging_conditions, print_skipped_count
from grader.reports.failure_details import (
    describe_failure,
    print_compile_error,
    print_warnings_and_advice,
)
from grader.scoring.causes import failure_summary, summary_without_cases
from grader.scoring.points import SubtaskResult, round_points
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import Participant
from grader.task.task import Task
from grader.verdicts.verdict import Verdict

MAX_SUBTASK_COLUMNS = 7
MAX_RESERVED_NAME_WIDTH = 26
MAX_NAMES_PER_NOTE = 4
MAX_COMPILER_LINES = 6
# With more solutions than this, the failures are grouped by cause instead of listed one by one.
MAX_SOLUTIONS_IN_DETAIL = 8
MAX_FAILURE_GROUPS = 6
# With more than MAX_SUBTASK_COLUMNS subtasks, they share one column, with a character for each.
VERDICT_MARKS = {verdict: "." if verdict is Verdict.AC else verdict.name[0] for verdict in Verdict}

Columns = dict[str, list[Text]]  # the cells of each table column, by its heading


def print_scoreboard(console: Console, scoreboard: Scoreboard) -> None:
    """Print the ranking, and a short explanation of the failures.

    With only a few solutions, each one's first failure is printed above the ranking. With many, the
    failures are grouped by cause and printed below the ranking.
    """
    ranked = scoreboard.ranked_results()
    failed = [solution for _, solution in ranked if solution.verdict is not Verdict.AC]
    is_short = len(scoreboard.rows) <= MAX_SOLUTIONS_IN_DETAIL
    if failed and is_short:
        for solution in failed:
            _print_first_failure(console, solution)
        console.print()
    _print_ranking(console, scoreboard)
    if failed and not is_short:
        _print_failure_groups(console, failed)
        console.print()
    task, results = scoreboard.task, scoreboard.results
    print_judging_conditions(console, task, scoreboard.isolation)
    _print_notes_with_solution_names(console, scoreboard)
    print_skipped_count(console, task, sum(solution.skipped for solution in results))
    if not task.uses_contestant_tests and not all(solution.points.is_whole for solution in results):
        note = "No score is shown where too few cases ran. A ? marks an unknown result."
        console.print(Text(note, "bold"))


def format_participant_label(participant: Participant) -> str:
    """Return a student's name for a ranking table, with a * if the student handed in late."""
    return printable(participant.label) + (" *" if participant.is_late else "")


def print_late_legend(console: Console, participants: Iterable[Participant]) -> None:
    if any(participant.is_late for participant in participants):
        console.print(Text("A * means that the student handed in late. It costs no points.", "dim"))


def _print_ranking(console: Console, scoreboard: Scoreboard) -> None:
    """Print the ranking table, followed by the participants who have no result."""
    table = _make_ranking_table(scoreboard, console.width)
    console.print(table)
    indent = " " * (len(str(len(scoreboard.results))) + 2)
    for row in scoreboard.rows:
        if not row.result:
            label = format_participant_label(row.participant)
            console.print(Text(f"{indent}{label} ({row.verdict_name})", "dim"))
    if any(_is_compact_heading(str(column.header)) for column in table.columns):
        console.print(Text(_format_verdict_legend(scoreboard), "dim"))
    print_late_legend(console, (row.participant for row in scoreboard.rows))
    console.print()


def _print_first_failure(console: Console, solution: SolutionResult) -> None:
    name = printable(solution.name)
    if solution.compile_error is not None:
        print_compile_error(console, name, solution.compile_error, MAX_COMPILER_LINES)
    elif solution.failures:
        console.print(Text.assemble((f"{name}: ", "bold"), describe_failure(solution.failures[0])))
        print_warnings_and_advice(console, solution.failures[0], solution.warnings[:1])


def _print_failure_groups(console: Console, failed: Sequence[SolutionResult]) -> None:
    """Group solutions by the cause of their first failure, and print the largest groups."""
    names_by_cause: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for solution in failed:
        failure = solution.failures[0] if solution.failures else None
        verdict = failure.verdict if failure else solution.verdict
        summary = failure_summary(failure) if failure else summary_without_cases(solution)
        names_by_cause[verdict, summary].append(solution.name)
    groups = sorted(names_by_cause.items(), key=lambda group: -len(group[1]))
    for (verdict, summary), names in groups[:MAX_FAILURE_GROUPS]:
        prefix = f"{len(names):>3} {verdict.name} ({truncate(summary, 30)}): "
        shown_names = _join_names_that_fit(names, console.width - len(prefix))
        console.print(Text.assemble(Text(prefix, style_for_verdict(verdict)), shown_names))
    other_count = sum(len(names) for _, names in groups[MAX_FAILURE_GROUPS:])
    others = f"{other_count:,} more failed for other reasons. " if other_count else ""
    console.print(Text(f"{others}--csv and --report give every cause.", "dim"))


def _join_names_that_fit(names: Sequence[str], width: int) -> str:
    """Join as many names as fit in `width` columns, but at least one."""
    texts = (printable(join_few(names, count)) for count in range(min(len(names), width), 0, -1))
    return next((text for text in texts if cell_len(text) <= width), printable(join_few(names, 1)))


def _format_verdict_legend(scoreboard: Scoreboard) -> str:
    verdicts = {result.verdict for solution in scoreboard.results for result in solution.subtasks}
    meanings = (
        f"{mark} {verdict.value}" for verdict, mark in VERDICT_MARKS.items() if verdict in verdicts
    )
    return f"Subtasks: {', '.join(meanings)}."


def _make_ranking_table(scoreboard: Scoreboard, width: int) -> Table:
    ranked = scoreboard.ranked_results()
    solutions = [solution for _, solution in ranked]
    heading = "Student" if scoreboard.is_class else "Solution"
    names = [format_participant_label(row.participant) for rank, row in scoreboard.ranked() if rank]
    name_width = min(max(map(cell_len, [heading, *names])), MAX_RESERVED_NAME_WIDTH)
    free_width = width - len(str(len(ranked))) - 2 - name_width
    columns = _choose_columns_that_fit(scoreboard.task, solutions, free_width)
    table = make_borderless_table(
        Column("#", justify="right", no_wrap=True),
        Column(heading, overflow="fold"),
        *(
            Column(title, justify="left" if _is_compact_heading(title) else "right", no_wrap=True)
            for title in columns
        ),
    )
    for (rank, _), name, *cells in zip(ranked, names, *columns.values(), strict=True):
        table.add_row(str(rank), Text(name), *cells)
    return table


def _choose_columns_that_fit(
    task: Task, solutions: Sequence[SolutionResult], width: int
) -> Columns:
    """Return the ranking table's columns, leaving some out if they are wider than `width`.

    The time and memory columns are dropped first, and then the subtask columns.
    """
    subtasks: Columns = {}
    if task.uses_contestant_tests:  # a contestant's own tests give no score
        score = {"Passed": [_make_passed_count_cell(solution) for solution in solutions]}
    else:
        subtasks = _make_subtask_columns(task, solutions)
        score = {"Score": [_make_score_cell(solution) for solution in solutions]}
    for columns in (subtasks | score | _make_time_and_memory_columns(solutions), subtasks | score):
        widths = (2 + max([len(title), *map(len, cells)]) for title, cells in columns.items())
        if sum(widths) <= width:
            return columns
    return score


def _make_subtask_columns(task: Task, solutions: Sequence[SolutionResult]) -> Columns:
    columns = {
        f"S{subtask.id}": [
            _format_points_or_verdict(solution.subtasks[index]) for solution in solutions
        ]
        for index, subtask in enumerate(task.subtasks)
        if subtask.points
    }
    if len(columns) > MAX_SUBTASK_COLUMNS:
        # The heading names the first subtask of each group, so that a reader can count from there.
        group_size = 5 if len(columns) <= 30 else 10
        first_names = list(columns)[::group_size]
        ruler = " ".join(name.ljust(group_size) for name in first_names).rstrip()
        return {
            ruler: [_abbreviate_subtask_verdicts(solution, group_size) for solution in solutions]
        }
    return columns


def _is_compact_heading(title: str) -> bool:
    """Return whether a heading names several subtasks, as "S1    S6" does."""
    return " " in title


def _make_score_cell(solution: SolutionResult) -> Text:
    return Text(str(solution.score) if solution.points.is_whole else "?", "bold")


def _make_passed_count_cell(solution: SolutionResult) -> Text:
    text = format_passed(solution.cases) if solution.cases else solution.verdict.name
    return Text(text, style_for_verdict(solution.verdict))


def _make_time_and_memory_columns(solutions: Sequence[SolutionResult]) -> Columns:
    times, memories = [], []
    for solution in solutions:
        times.append(Text(format_seconds(solution.most_cpu_seconds) if solution.cases else ""))
        memories.append(
            Text(format_memory(find_peak_memory_usage(solution.cases)) if solution.cases else "")
        )
    return {"Time": times, "Memory": memories}


def _print_notes_with_solution_names(console: Console, scoreboard: Scoreboard) -> None:
    """Print each distinct note once, after the names of the solutions that it applies to."""
    names_by_note: dict[tuple[str, str], list[str]] = defaultdict(list)
    for solution in scoreboard.results:
        if solution.program:
            names_by_note["dim", solution.program.judging_summary].append(solution.name)
        for note in solution.notes:
            names_by_note["yellow", note].append(solution.name)
    for style, note in sorted(names_by_note, key=lambda key: key[0]):
        names = names_by_note[style, note]
        heading = printable(join_few(names, MAX_NAMES_PER_NOTE))
        if style == "dim" and len(names) > MAX_NAMES_PER_NOTE:
            heading = pluralize(len(names), "solution")
        console.print(Text.assemble((f"{heading}: ", "bold"), (printable(note), style)))


def _abbreviate_subtask_verdicts(solution: SolutionResult, group_size: int) -> Text:
    """Return one character for the verdict of each subtask that is worth points.

    For example, "..WT" stands for AC, AC, WA and TLE. Spaces split the characters into groups.
    """
    marks = [
        Text(VERDICT_MARKS[result.verdict], style_for_verdict(result.verdict))
        if result.verdict
        else _format_points_or_verdict(result)
        for result in solution.subtasks
        if result.subtask.points
    ]
    starts = range(0, len(marks), group_size)
    return Text(" ").join(Text().join(marks[start : start + group_size]) for start in starts)


def _format_points_or_verdict(result: SubtaskResult) -> Text:
    if result.verdict is None:
        return Text("?" if result.is_open else "-", "dim")
    return Text(
        str(round_points(result.earned, 2) or result.verdict.name),
        style_for_verdict(result.verdict),
    )
