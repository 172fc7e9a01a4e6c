"""What `stress` found, for people and for programs."""

from rich.console import Console
from rich.text import Text

from dreaming_cli.plan import make_plan
from dreaming_cli.reports.drawing import draw_input
from dreaming_cli.reports.explanation import explain_briefly
from dreaming_cli.solver import solve
from dreaming_cli.task.parsed_input import to_forest
from grader.languages.program import Program
from grader.reports.data import failure_detail
from grader.reports.failures import describe_failure, print_hints
from grader.scoring.results import Fault
from grader.stress.counterexample import Counterexample
from grader.stress.stress_test import StopReason
from grader.task.parts import LARGE_SIZE
from grader.text import counted
from grader.verdicts.verdict import Verdict

MAX_INPUT_LINES = 40


def print_counterexample(
    console: Console, found: Counterexample, origin: str, program: Program, *, spoilers: bool
) -> None:
    forest, result = to_forest(found.text), found.result
    problem = forest.problem
    before = f"from {found.first_size:,} " if found.first_size > problem.n else ""
    console.print(f"Failed on {origin}. Shrunk {before}to {counted(problem.n, 'billabong')}.")
    if found.stop_reason is StopReason.OUT_OF_TIME:
        console.print("Shrinking ran out of time; --shrink-seconds gives it more.", style="yellow")
    if found.needs:
        console.print(f"The failure needs {', and '.join(found.needs)}.", style="yellow")
    elif found.stop_reason is StopReason.STALLED:
        console.print("The failure needs a large input; no one shape explains it.", style="yellow")
    elif result.verdict is Verdict.TLE and problem.n <= LARGE_SIZE:
        console.print("Even a tiny input times out; look for an endless loop.", style="yellow")
    lines = found.text.decode().splitlines()
    is_large = len(lines) > MAX_INPUT_LINES
    if is_large:
        lines[5:] = [f"... {len(lines) - 5:,} more lines, which -o FILE saves"]
    console.print(Text("Input", "bold"))
    console.print("\n".join(lines), end="\n\n")
    if spoilers and result.verdict is Verdict.WA:
        console.print(explain_briefly(forest, make_plan(forest)))
    elif drawing := draw_input(forest):
        console.print(drawing)
        console.print()
    if result.verdict is not Verdict.WA:
        console.print(f"The answer is {solve(forest)}.")
    console.print(describe_failure(result))
    print_hints(console, result, program.warnings)


def counterexample_document(
    found: Counterexample, fault: Fault | None, program: Program, *, spoilers: bool
) -> dict[str, object]:
    forest = to_forest(found.text)
    return {
        "input": found.text.decode(),
        "answer": solve(forest),
        "verdict": found.result.verdict.name,
        "detail": failure_detail(found.result, program.warnings),
        "shrinking": found.stop_reason.value,
        "needs": found.needs,
        "fault": fault and {"place": fault.place, "what": fault.what, "source": fault.source},
        "plan": make_plan(forest).document() if spoilers else None,
    }
