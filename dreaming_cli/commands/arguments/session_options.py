"""The options that `grade`, `verify` and `stress` share: limits and the sandbox."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import click

import dreaming_cli
from dreaming_cli.commands.arguments.quantities import mebibytes, seconds
from grader.languages import languages_for
from grader.reports.console import announce, warn
from grader.sandbox.bubblewrap import choose_sandbox
from grader.sandbox.ulimits import address_cap, stack_cap, with_address_cap
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import Solution
from grader.task.task import MIB, Limits, Task
from grader.text import shell_line

# The most that a program's global arrays can come to and still link.
LARGE_ARRAY_BYTES = 2048 * MIB

Command = TypeVar("Command", bound=Callable[..., object])


LIMIT_OPTIONS = {
    "--time-limit": (seconds(3600), "SECONDS", "CPU time for each case, as 2 or 500ms."),
    "--memory-limit": (mebibytes(1 << 20), "MIB", "Peak resident memory, as 256 or 1G."),
    "--compile-time-limit": (seconds(3600), "SECONDS", "For each build step, instead of 20."),
}


def limit_option(name: str) -> Callable[[Command], Command]:
    kind, unit, text = LIMIT_OPTIONS[name]
    return click.option(name, type=kind, metavar=unit, help=text)


jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 64),
    metavar="N",
    help="Cases run side by side; by default one per core, up to 4, as memory allows.",
)


def judging_options(command: Command) -> Command:
    """Adds the options that make up a `SessionOptions`."""
    options: list[Callable[[Command], Command]] = [limit_option(name) for name in LIMIT_OPTIONS]
    options += [
        click.option("--strict", is_flag=True, help="Refuse what CMS would, instead of noting it."),
        click.option(
            "--sandbox",
            type=click.Choice(["auto", "on", "off"]),
            default="auto",
            show_default=True,
            help="Use bubblewrap: where it works, or else refuse, or never.",
        ),
        click.option(
            "--share",
            multiple=True,
            type=click.Path(exists=True),
            help="Let the sandbox read this file or folder too. Repeatable.",
        ),
    ]
    return with_options(command, options)


def with_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


@dataclass(frozen=True)
class SessionOptions:
    time_limit: float | None
    memory_limit: float | None
    compile_time_limit: float | None
    strict: bool
    sandbox: str
    share: tuple[str, ...]

    def applied_to(self, task: Task) -> Task:
        limits = self.limits_for(task)
        if stack_cap() < limits.memory_bytes:
            warn(
                f"ulimit caps the stack at {stack_cap() / MIB:g} MiB, too little to recurse deeply"
            )
        time_rule = None if self.time_limit else task.time_rule
        return replace(task, limits=limits, time_rule=time_rule, strict=self.strict)

    def limits_for(self, task: Task) -> Limits:
        own = task.limits
        return replace(
            own,
            cpu_seconds=self.time_limit or own.cpu_seconds,
            memory_bytes=int(self.memory_limit * MIB) if self.memory_limit else own.memory_bytes,
            compile_seconds=self.compile_time_limit or own.compile_seconds,
        )

    def workspace(self, scratch: Path, hidden: Sequence[Path] = ()) -> Workspace:
        sandbox = choose_sandbox(self.sandbox)
        if self.sandbox == "auto" and not sandbox.launcher:
            warn(f"no sandbox, so solutions run with your rights: {sandbox.absence_and_remedy}")
        if address_cap() < LARGE_ARRAY_BYTES:
            warn(with_address_cap("a program with very large arrays may crash"))
        # Our own package too: `--cmd "dreaming solve"` needs it when installed as editable.
        shared = [*map(os.path.abspath, self.share), os.path.dirname(dreaming_cli.__file__)]
        return Workspace(sandbox, scratch, shared, list(map(str, hidden)), announce)

    def stress_command(self, solution: Solution, *options: str) -> str:
        """A `dreaming stress` line to paste, that judges `solution` in this same way."""
        words = [*solution.arguments(), *options]
        values = (self.time_limit, self.memory_limit, self.compile_time_limit)
        for name, value in zip(LIMIT_OPTIONS, values, strict=True):
            if value:
                words += [name, f"{value:g}"]
        if self.strict:
            words.append("--strict")
        if self.sandbox != "auto":
            words += ["--sandbox", self.sandbox]
        for path in self.share:
            words += ["--share", path]
        return shell_line("dreaming", "stress", *words)


def refuse_source_file(target: str) -> None:
    """`--csv class/*` would otherwise overwrite the first solution of the class."""
    if os.path.exists(target) and languages_for(Path(target)):
        raise click.UsageError(f"will not overwrite {target!r}: it is a source file")
