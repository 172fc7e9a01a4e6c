"""Implements `stress --write-gen`: writes a first version of a generator from example inputs."""

import io
import os
import sys
from dataclasses import replace
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import options_as_arguments
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.output import check_output_path, create_file
from grader.common.errors import GraderError
from grader.common.text import format_shell_command, printable
from grader.resolve.planned_tasks import HomeTaskPlan
from grader.resolve.resolve_options import StressRequest
from grader.resolve.stress_programs import StressPrograms
from grader.stress.draft_marks import GUESS_MARK
from grader.stress.drafting.generator_draft import choose_example_inputs, draft_generator
from grader.stress.drafting.script_outline import outline_script

SEARCH_OPTIONS = ("--gen", "--from", "--output", "--json")


def write_generator(
    target: str, solution: Path | None, tests: Path | None, choice: TaskOptions
) -> None:
    """Guess an input generator from the task's tests, and save it in the new file `target`.

    Then print what the user should check in it. No program is run.
    """
    _check_arguments(target)
    plan = choice.plan(tests=tests, solution=solution, needs_home_cases=False)
    if isinstance(plan.task, HomeTaskPlan) and not plan.path:
        raise GraderError(
            "--write-gen found no samples to learn the input format from",
            "save the samples next to the solution, or name their folder with --tests",
        )
    examples = choose_example_inputs(plan.task.load())
    if not examples:
        raise GraderError(
            "--write-gen found no test that is small enough to learn the input format from",
            "add a sample from the problem statement to the task's tests",
        )
    source = next(iter(examples))
    source += f" and {len(examples) - 1} more" if len(examples) > 1 else ""
    if not (script := draft_generator(list(examples.values()))):
        raise GraderError(
            f"cannot work out the input format from {source}, so no generator was written",
            "write a generator by hand: it gets a seed as its argument, and prints one input",
        )
    create_file(target, io.BytesIO(script.encode()))
    lines = [
        f"Wrote {target}, a draft from {source}. It prints:",
        *outline_script(script),
        "1. Compare this format with the statement. If it is wrong, correct main().",
        f'2. Correct each line that ends in "{GUESS_MARK}", and delete that mark.',
        "   Add an assert for any other rule of the input.",
        *_describe_run_step(target, solution, tests, choice),
    ]
    click.echo("\n".join(map(printable, lines)))


def _describe_run_step(
    target: str, solution: Path | None, tests: Path | None, choice: TaskOptions
) -> list[str]:
    """Return the last step: a `stress` command that names only the files it would not find."""
    values = click.get_current_context().params
    reference = values["reference"]
    request = StressRequest(reference=Path(reference) if reference else None)
    found = _find_programs(solution, tests, choice, request)
    is_found = bool(found and found.generator and found.generator.samefile(target))
    if not is_found:
        found = _find_programs(solution, tests, choice, replace(request, generator=Path(target)))
    notes = []
    if not (reference or (found and found.reference) or tests or choice.interactor):
        if brute := _name_brute_force(solution, found):
            notes = [f"   It needs a correct solution, which may be slow, in {brute}."]
        else:
            reference, notes = "BRUTE", ["   BRUTE is a correct solution, which may be slow."]
    options = {"--cmd": values["cmd"], "--tests": tests, "--gen": None if is_found else target}
    arguments = [str(solution)] if solution else []
    arguments += [*options_as_arguments(options | {"--reference": reference}), *choice.arguments()]
    return [f"3. Run: {format_shell_command('dreaming', 'stress', *arguments)}", *notes]


def _find_programs(
    solution: Path | None, tests: Path | None, choice: TaskOptions, request: StressRequest
) -> StressPrograms | None:
    try:
        plan = choice.plan(tests=tests, solution=solution, needs_home_cases=False, stress=request)
    except GraderError:  # for example, several files fit one role
        return None
    return plan.stress_programs


def _name_brute_force(solution: Path | None, found: StressPrograms | None) -> Path | None:
    """Return an unused path at which `stress` would find a reference, such as a_brute.cpp."""
    if not (solution and found):
        return None
    path = solution.with_name(
        f"{found.new_generator.stem.removesuffix('gen')}brute{solution.suffix}"
    )
    return None if path.exists() else path


def _check_arguments(target: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        if option.opts[-1] in SEARCH_OPTIONS and context.params[str(option.name)]:
            raise click.UsageError(
                f"--write-gen only writes a generator, so leave out {option.opts[-1]}"
            )
    if os.path.lexists(target):
        raise click.UsageError(f"will not overwrite {target!r}; give --write-gen a new name")
    if Path(target).suffix != ".py":
        raise click.UsageError("--write-gen writes a Python script, so give it a name like gen.py")
    if Path(target).stem in sys.stdlib_module_names:
        raise click.UsageError(
            f"{target!r} would hide a Python module of the same name; use a name like gen.py"
        )
    check_output_path(target)
