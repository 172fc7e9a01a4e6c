"""Converts grading results to JSON and CSV.

Other programs read these formats, so fields may be added but never changed or removed.
"""

import csv
import io
import json
from collections.abc import Callable, Iterable, Sequence

from grader.common.text import printable
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.points import SubtaskResult, round_points
from grader.scoring.results import NotGraded, SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.task.programs import CheckerProgram
from grader.task.task import Task, UnusedFile
from grader.verdicts.verdict import NOT_CHECKED, CaseResult

SCHEMA = 1
NOT_TESTED = "not tested"
FORMULA_PREFIXES = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def render_scoreboard_json(scoreboard: Scoreboard) -> bytes:
    task = scoreboard.task
    document = judging_conditions_to_json(task, scoreboard.isolation) | {
        "solutions": [solution_to_json(solution, task) for solution in scoreboard.results],
        "errors": errors_to_json(scoreboard.errors),
    }
    return json.dumps(document).encode() + b"\n"


def errors_to_json(errors: Iterable[NotGraded]) -> list[dict[str, str]]:
    return [{"name": printable(error.name), "error": printable(error.cause)} for error in errors]


def task_to_json(task: Task) -> dict[str, str]:
    title = printable(task.provenance.title)
    return {
        "name": task.name,
        "title": title,
        "format": task.provenance.format,
        "kind": task.type_name,
    }


def list_assumption_texts(task: Task) -> list[str]:
    return [printable(assumption.text) for assumption in task.provenance.assumptions]


def unused_files_to_json(files: Iterable[UnusedFile]) -> list[dict[str, str]]:
    return [{"path": printable(file.path), "reason": printable(file.reason)} for file in files]


def judging_conditions_to_json(task: Task, isolation: Isolation) -> dict[str, object]:
    """Return the JSON fields that every report shares: the task, its limits and the sandbox."""
    limits, checker = task.limits, task.checker
    return {
        "schema": SCHEMA,
        "task": task_to_json(task),
        "assumptions": list_assumption_texts(task),
        "task_note": printable(task.provenance.headline),
        "unused": unused_files_to_json(task.provenance.unused),
        "sandbox": isolation.name,
        "sandbox_note": printable(isolation.why_no_sandbox),
        "strict": task.rules.strict,
        "checker_protocol": checker.protocol.value.lower()
        if isinstance(checker, CheckerProgram)
        else "",
        "limits": {
            "cpu_seconds": limits.cpu_seconds,
            "wall_seconds": limits.wall_seconds,
            "memory_bytes": limits.memory_bytes,
            "output_bytes": limits.output_bytes,
            "time_is_lower_bound": bool(task.time_rule),
            "time_derived_from": printable(limits.time_origin),
        },
    }


def solution_to_json(solution: SolutionResult, task: Task) -> dict[str, object]:
    return {
        "name": printable(solution.name),
        "verdict": NOT_CHECKED if solution.is_unchecked else solution.verdict.name,
        "score": 0 if solution.is_unchecked else solution.score,
        "max_score": round_points(task.scoring.max_score),
        "complete": solution.points.is_whole and not solution.is_unchecked,
        "skipped_cases": len(task.cases) - len(solution.cases) if solution.cases else 0,
        "language": solution.language,
        "toolchain": printable(solution.toolchain),
        "form": _classify_submission(solution),
        "debug": bool(solution.program and solution.program.is_debug),
        "unstable": solution.unstable,
        "notes": [printable(note) for note in solution.notes],
        "warnings": [printable(warning) for warning in solution.warnings],
        "compile_error": printable("\n".join(_format_compile_error(solution)), multiline=True),
        "subtasks": [subtask_result_to_json(result) for result in solution.subtasks],
        "cases": [_case_result_to_json(result, solution.warnings) for result in solution.cases],
    }


def _classify_submission(solution: SolutionResult) -> str:
    """Return what was submitted: a whole "program", a "function" or a set of "outputs".

    Return "" if the solution did not compile.
    """
    if not solution.program:
        return "" if solution.compile_error else "outputs"
    return "function" if solution.program.is_function else "program"


def subtask_result_to_json(result: SubtaskResult) -> dict[str, object]:
    return {
        "id": result.subtask.id,
        **({"name": printable(result.subtask.name)} if result.subtask.name else {}),
        "points": round_points(result.subtask.points),
        "earned": result.earned,
        "verdict": result.verdict.name if result.verdict else NOT_TESTED,
    }


def _case_result_to_json(result: CaseResult, warnings: Sequence[str]) -> dict[str, object]:
    usage = result.usage
    return {
        "name": printable(result.case.name),
        "verdict": result.verdict_name,
        "fraction": 0 if result.is_unchecked else round_points(result.fraction),
        "message": printable(result.checker_result.message),
        "reason": result.reason,
        "subtasks": result.case.subtasks,
        "cpu_seconds": round(usage.cpu_seconds, 6),
        "wall_seconds": round(usage.wall_seconds, 6),
        "memory_bytes": usage.memory_bytes,
        "memory_is_upper_bound": usage.memory_is_upper_bound,
        "detail": "" if result.accepted else format_failure_detail(result, warnings),
        "ran_again": result.ran_again,
        "unstable": bool(result.change),
    }


def _format_advice(advice: str) -> list[str]:
    return [f"Try: {advice}"] if advice else []


def format_failure_detail(result: CaseResult, warnings: Sequence[str]) -> str:
    """Return the cause of a failed case, the compiler's warnings and the advice, as one text."""
    return "\n".join(
        [result.full_detail, *map(printable, warnings), *_format_advice(result.advice)]
    )


def _format_compile_error(solution: SolutionResult) -> list[str]:
    error = solution.compile_error
    return [str(error), *_format_advice(error.advice)] if error else []


def summarize_first_failure(solution: SolutionResult) -> str:
    """Return one line with the solution's compile error, or the cause of its first failure."""
    if error := solution.compile_error:
        return "; ".join([str(error).partition("\n")[0], *_format_advice(error.advice)])
    causes = [f"{failure.case.name}: {failure.full_cause}" for failure in solution.failures[:1]]
    causes += solution.warnings[:1]
    if solution.unstable:
        causes.append("unstable")
    return "; ".join(causes)


def render_scoreboard_csv(scoreboard: Scoreboard) -> bytes:
    """Return a CSV file with one row per solution, highest score first."""
    columns = ["rank", "solution", *list_result_headings(scoreboard.task), "detail"]
    rows: list[list[object]] = []
    for rank, solution in scoreboard.ranked_results():
        detail = escape_csv_text(summarize_first_failure(solution))
        rows.append([rank, escape_csv_text(solution.name), *list_result_cells(solution), detail])
    blanks = [""] * (len(columns) - 4)
    rows += (
        ["", escape_csv_text(error.name), "not graded", *blanks, escape_csv_text(error.cause)]
        for error in scoreboard.errors
    )
    return encode_csv(columns, rows)


def list_result_headings(task: Task) -> list[str]:
    """Return the CSV headings for a solution's verdict, score, subtask points, time and memory."""
    subtasks = (f"subtask_{subtask.id}" for subtask in task.subtasks)
    return ["verdict", "score", *subtasks, "max_cpu_ms", "max_memory_kib"]


def list_result_cells(solution: SolutionResult) -> list[object]:
    """Return the CSV cells for a solution's verdict, score, subtask points, time and memory."""
    return [
        *(solution.verdict.name, solution.score),
        *(result.earned if result.verdict else NOT_TESTED for result in solution.subtasks),
        round(solution.most_cpu_seconds * 1000),
        solution.most_memory_bytes // 1024,
    ]


def make_task_keys(
    names: Sequence[str], reserved: Iterable[str] = (), normalize: Callable[[str], str] = str
) -> list[str]:
    """Return a distinct CSV heading or JSON key for each of the tasks' `names`.

    A name is kept unless it equals a `reserved` name or an earlier one, after `normalize`. Then it
    becomes "task_NAME", or "task_NAME_2" if that is in use too.
    """
    used, kept = set(map(normalize, reserved)), set()
    for index, name in enumerate(names):
        if normalize(name) not in used:
            used.add(normalize(name))
            kept.add(index)
    keys = list(names)
    for index in sorted(set(range(len(names))) - kept):
        key, number = f"task_{names[index]}", 1
        while normalize(key) in used:
            number += 1
            key = f"task_{names[index]}_{number}"
        used.add(normalize(key))
        keys[index] = key
    return keys


def encode_csv(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> bytes:
    """Encode a table as a CSV file that spreadsheets read correctly in any locale.

    The byte-order mark tells Excel that the file is UTF-8. Text is quoted, so a comma or a
    semicolon cannot split a name. Callers give time and memory as integers, because the decimal
    mark varies by locale.
    """
    text = io.StringIO()
    csv.writer(text).writerow(columns)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue().encode("utf-8-sig")


def escape_csv_text(text: str) -> str:
    """Escape text for a CSV cell, so that a spreadsheet never runs it as a formula.

    For example, an apostrophe is put before "=1+1".
    """
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(FORMULA_PREFIXES) else text
