"""Shows a Dreaming input on which `dreaming stress` made a solution fail, as text or as JSON."""

from rich.console import Console

from dreaming_cli.new_trails import plan_new_trails
from dreaming_cli.reports.drawing import draw_input_forest
from dreaming_cli.reports.explanation import explain_plan_briefly
from dreaming_cli.solver import solve
from dreaming_cli.task.parsed_input import input_bytes_to_forest
from grader.common.text import pluralize
from grader.languages.executable import Program
from grader.reports.excerpts import print_excerpt
from grader.reports.failure_details import describe_failure, print_warnings_and_advice
from grader.reports.stress_report import OUT_OF_TIME_WARNING, needs_more_shrinking
from grader.stress.counterexample import Counterexample
from grader.stress.reduction import StopReason
from grader.task.toolkit import LARGE_SIZE
from grader.verdicts.verdict import Verdict


def print_failing_forest(
    console: Console, example: Counterexample, origin: str, program: Program, *, spoilers: bool
) -> None:
    forest, result = input_bytes_to_forest(example.text), example.result
    problem = forest.problem
    original_size = int(example.original_text.split(maxsplit=1)[0])
    before = f"from {original_size:,} " if original_size > problem.n else ""
    console.print(f"Failed on {origin}. Shrunk {before}to {pluralize(problem.n, 'billabong')}.")
    if needs_more_shrinking(example):
        console.print(OUT_OF_TIME_WARNING, style="yellow")
    if example.required_traits:
        console.print(
            f"The failure needs {', and '.join(example.required_traits)}.", style="yellow"
        )
    elif example.stop_reason is StopReason.STALLED:
        console.print("The failure needs a large input, but we do not know why.", style="yellow")
    elif result.verdict is Verdict.TLE and problem.n <= LARGE_SIZE:
        console.print("Even a tiny input times out; look for an endless loop.", style="yellow")
    print_excerpt(console, "Input", example.text, ", which -o FILE saves")
    console.print()
    if spoilers and result.verdict is Verdict.WA:
        console.print(explain_plan_briefly(forest, plan_new_trails(forest)))
    elif drawing := draw_input_forest(forest):
        console.print(drawing)
        console.print()
    if result.verdict is not Verdict.WA:
        console.print(f"The answer is {solve(forest)}.")
    console.print(describe_failure(result))
    print_warnings_and_advice(console, result, program.warnings)


def failing_forest_json_fields(example: Counterexample, *, spoilers: bool) -> dict[str, object]:
    """Return the Dreaming-specific JSON fields for an input on which a solution failed.

    They are the correct answer and, only with `spoilers`, the new trails that achieve it.
    """
    forest = input_bytes_to_forest(example.text)
    return {
        "answer": solve(forest),
        "plan": plan_new_trails(forest).to_dict() if spoilers else None,
    }
