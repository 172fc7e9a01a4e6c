"""The options that a command passes to `resolve` along with its path arguments."""

from collections.abc import Callable
from pathlib import Path

from grader.common.frozen import frozen
from grader.resolve.home_task import HomeTask
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile


@frozen
class StressRequest:
    """The programs that the user names for `stress`. `resolve` looks for the missing ones."""

    generator: Path | None = None
    reference: Path | None = None
    has_input: bool = False  # whether the user gives the input, so no generator is needed


@frozen
class ResolveOptions:
    """The user's explicit choices, and what the calling command needs from the plan."""

    home: HomeTask
    scratch: Path

    # Paths whose role is already known from an option or an argument's position.
    tests: Path | None = None
    solution: Path | None = None
    class_path: Path | None = None
    output_files: tuple[Path, ...] = ()  # the command's output files, which are not submissions
    earlier_export: Path | None = None  # an exported contest to overwrite, which is not a task

    kind: str = "auto"  # the value of --task
    task_file: TaskFile = NO_TASK_FILE  # the file given with --task-file
    settings: TaskFile = NO_TASK_FILE  # task file keys that are set by command-line options
    default_limits: TaskFile = NO_TASK_FILE  # the limits in the contest file
    has_command: bool = False  # whether a solution is given as a command line
    has_reference: bool = False  # whether the user's reference or interactor defines a task
    read_input: Callable[[], bytes] | None = None  # returns the single input to run
    stress: StressRequest | None = None

    takes_contest: bool = False  # if false, several tasks are an `AmbiguousError`
    needs_cases: bool = True  # false if the command supplies its own inputs
    needs_home_cases: bool = True  # false if the command generates Dreaming's inputs on demand
    needs_model: bool = False  # whether to grade the model solution if no solution is given
    asks_about_task: bool = False  # whether a single folder argument means the task
    checks_tests: bool = False  # whether the command's purpose is to find faulty tests
    hides_names: bool = False  # whether Dreaming's built-in cases are shown by number only
