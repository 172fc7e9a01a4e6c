"""What `stress` found, for people and for programs."""

from dataclasses import dataclass

from rich.console import Console
from rich.text import Text

from dreaming_cli.forest import Forest
from dreaming_cli.plan import make_plan
from dreaming_cli.problem import Problem
from dreaming_cli.reports.drawing import draw_input
from dreaming_cli.reports.explanation import explain_briefly
from dreaming_cli.solver import solve
from grader.diagnosis.faults import Fault
from grader.languages.program import Program
from grader.reports.data import failure_detail
from grader.reports.failures import describe_failure, print_hints
from grader.reports.faults import print_fault
from grader.stress.stress_test import LARGE, StopReason
from grader.text import counted
from grader.verdicts.verdict import CaseResult, Verdict

MAX_INPUT_LINES = 40


@dataclass(frozen=True)
class Counterexample:
    """It was found with `first_size` billabongs. `needs` are the traits that its failure needs."""

    problem: Problem
    outcome: CaseResult
    first_size: int
    stop_reason: StopReason
    needs: list[str]
    fault: Fault | None


def print_counterexample(
    console: Console, found: Counterexample, origin: str, program: Program, *, spoilers: bool
) -> None:
    problem, outcome, forest = found.problem, found.outcome, Forest(found.problem)
    before = f"from {found.first_size:,} " if found.first_size > problem.n else ""
    console.print(f"Failed on {origin}. Shrunk {before}to {counted(problem.n, 'billabong')}.")
    if found.stop_reason is StopReason.OUT_OF_TIME:
        console.print("Shrinking ran out of time; --shrink-seconds gives it more.", style="yellow")
    if found.needs:
        console.print(f"The failure needs {', and '.join(found.needs)}.", style="yellow")
    elif found.stop_reason is StopReason.STALLED:
        console.print("The failure needs a large input; no one shape explains it.", style="yellow")
    elif outcome.verdict is Verdict.TLE and problem.n <= LARGE:
        console.print("Even a tiny input times out; look for an endless loop.", style="yellow")
    lines = problem.encode().decode().splitlines()
    is_large = len(lines) > MAX_INPUT_LINES
    if is_large:
        lines[5:] = [f"... {len(lines) - 5:,} more lines, which -o FILE saves"]
    console.print(Text("Input", "bold"))
    console.print("\n".join(lines), end="\n\n")
    if spoilers and outcome.verdict is Verdict.WA:
        console.print(explain_briefly(forest, make_plan(forest)))
    elif drawing := draw_input(forest):
        console.print(drawing)
        console.print()
    if outcome.verdict is not Verdict.WA:
        console.print(f"The answer is {solve(forest)}.")
    console.print(describe_failure(outcome))
    print_hints(console, outcome, program.warnings)
    print_fault(console, found.fault)


def counterexample_document(
    found: Counterexample, program: Program, *, spoilers: bool
) -> dict[str, object]:
    forest, fault = Forest(found.problem), found.fault
    return {
        "input": found.problem.encode().decode(),
        "answer": solve(forest),
        "verdict": found.outcome.verdict.name,
        "detail": failure_detail(found.outcome, program.warnings),
        "shrinking": found.stop_reason.value,
        "needs": found.needs,
        "fault": fault and {"place": fault.place, "what": fault.what, "source": fault.source},
        "plan": make_plan(forest).document() if spoilers else None,
    }
