"""Holds and validates the options that are specific to `dreaming grade`."""

import sys
from functools import partial
from pathlib import Path

import click

from grader.common.frozen import frozen
from grader.judge.class_grading import ClassOptions
from grader.judge.selection import CaseSelection, filter_case_indexes, make_grade_selection
from grader.judge.session import Session
from grader.scoring.scoreboard import Pick
from grader.task.task import Task


@frozen
class GradeOptions:
    """The values of the options that only `grade` has."""

    arguments: tuple[Path, ...]  # the tests and the solutions, in any order
    cmd: tuple[str, ...]
    subtasks: tuple[int, ...]
    globs: tuple[str, ...]  # the name patterns of --case
    fail_fast: bool
    run_all: bool
    summary: bool
    is_watching: bool
    class_path: Path | None
    pick: str | None
    fresh: bool
    as_json: bool
    csv: str | None
    pages: Path | None  # the folder of --report
    keep: Path | None
    debug: bool
    typed_flags: str = ""  # the value of --flags, unless it comes from DREAMING_FLAGS

    @property
    def prints_tables(self) -> bool:
        """Whether tables go to stdout, which is so unless JSON or CSV is written there."""
        return not self.as_json and self.csv != "-"

    @property
    def output_paths(self) -> list[Path]:
        """The paths that --csv and --report write to."""
        return [Path(target) for target in (self.csv, self.pages) if target]

    @property
    def hides_case_names(self) -> bool:
        """Whether Dreaming's cases are shown as numbers, because their names are spoilers."""
        if self.globs:
            return any(glob.startswith("case-") for glob in self.globs)
        return not (self.as_json or self.csv or self.class_path or self.pages)

    def refuse_conflicts(self) -> None:
        if self.as_json and self.csv == "-":
            raise click.UsageError("--json and --csv - would both write to standard output")
        if self.fail_fast and self.run_all:
            raise click.UsageError("give either --fail-fast or --all")
        if not (self.arguments or self.cmd or self.class_path):
            raise click.UsageError("name a solution, a folder of tests, or both")

    def refuse_class_conflicts(self, *, has_solutions: bool, is_one_input: bool) -> None:
        if self.class_path and (has_solutions or self.cmd or self.is_watching):
            raise click.UsageError(
                "--class takes one folder or zip, and no SOLUTION, --cmd or --watch"
            )
        if self.class_path and self.keep:
            raise click.UsageError("--keep does not work with --class; grade one student's source")
        if self.class_path and is_one_input:
            raise click.UsageError("--class needs a folder of tests or a package, not one input")
        if (self.pick or self.fresh) and not self.class_path:
            raise click.UsageError("--pick and --fresh work only with --class")

    def refuse_debug_conflicts(self, *, has_solutions: bool) -> None:
        if not self.debug:
            return
        if self.class_path:
            raise click.UsageError("--debug does not work with --class; grade one student's source")
        if self.cmd or not has_solutions:
            raise click.UsageError("--debug needs a source file to build; name one as SOLUTION")
        if self.csv or self.pages:
            raise click.UsageError(
                "--csv and --report are for real scores, so they do not work with --debug"
            )

    def chosen_cases(self, task: Task) -> frozenset[int]:
        return filter_case_indexes(task, self.subtasks, self.globs)

    def selection(self, task: Task) -> CaseSelection:
        """Return which cases to run, and when the remaining ones may be skipped."""
        is_on_screen = sys.stdout.isatty() and not (self.as_json or self.csv)
        return make_grade_selection(
            self.chosen_cases(task),
            fail_fast=self.fail_fast,
            run_all=self.run_all,
            is_waited_for=is_on_screen or bool(self.class_path),
            is_watching=self.is_watching,
        )

    def class_options(self, session: Session) -> ClassOptions | None:
        """Return the settings for grading a class, or None if --class is not given."""
        if not self.class_path:
            return None
        # Imported here because only a class needs it.
        from grader.diagnosis.diagnoser import diagnose_solution

        diagnoser = partial(diagnose_solution, session) if self.pages else None
        pick = Pick(self.pick) if self.pick else Pick.default_for_task(session.task)
        return ClassOptions(pick, self.fresh, diagnoser, self.typed_flags)
