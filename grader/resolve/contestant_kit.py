"""Read a task's kit: the archive for contestants, with a sample grader, template and examples."""

import contextlib
import threading
from dataclasses import replace
from functools import cache, partial

from grader.common.errors import GraderError
from grader.files.entries import entry_for_file
from grader.formats.handouts import kit_files
from grader.formats.manifests import Field
from grader.formats.registry import TASK_FILE
from grader.resolve.bare_tests.inference import find_handout_places
from grader.resolve.bare_tests.pairing import pair_test_files
from grader.resolve.loading import read_task
from grader.resolve.locating import LocatedTask
from grader.resolve.task_file.settings import NO_TASK_FILE, SettingNeededError, TaskFile
from grader.task.labels import AuthorSolution
from grader.task.score_rules import ScoreRule, Scoring, Subtask
from grader.task.task import OWN_TESTS, Assumption, Task
from grader.task.toolkit import KitExample

MAX_EXAMPLES, MAX_EXAMPLE_BYTES = 20, 1 << 16
# If the task file sets one of these keys, the examples are scored like real tests.
SCORING_KEYS = ("tests", "inputs", "subtasks", "points")
ONLY_A_KIT = (
    "This download is only the contestants' kit, so there is no score. To get a score, download"
    f" the task's tests, or set the key tests in {TASK_FILE} to the examples' folder."
)
NO_CHECKER = "The kit has no checker, so any output that differs from the example's gets WA."


def has_only_examples(located: LocatedTask) -> bool:
    """Return whether a task has only sample tests, and nothing says how to score them."""
    if located.format or not located.tests or located.task_file.has_any_key(*SCORING_KEYS):
        return False
    return located.tests.has_only_samples


def load_examples_only_task(located: LocatedTask, options: TaskFile) -> Task:
    """Load a task that has only sample tests.

    If it also has a grader, it is the archive given to contestants, so the samples earn no points.
    """
    try:
        task = read_task(located, options)
    except SettingNeededError as question:
        guess = question.default_assumption
        if guess.key != "grader" or located.task_file is not NO_TASK_FILE:
            raise
        # A sample grader may be unable to read the real tests, but it can read the examples.
        settings = Field({"grader": guess.value}, located.package.location)
        located = replace(located, task_file=TaskFile(settings, (located.package,)))
        task = read_task(located, options).with_assumptions(guess)
    return _without_points(task) if task.rules.needs_stub else task


def _without_points(task: Task) -> Task:
    """Return the task without points, so that each example only passes or fails."""
    text = f"{ONLY_A_KIT} {NO_CHECKER}" if "checker" in task.assumed_keys else ONLY_A_KIT
    task = task.without_assumptions(*SCORING_KEYS).with_assumptions(Assumption("tests", text))
    return replace(
        task,
        subtasks=(Subtask(0, 0, "examples", ScoreRule.ALL),),
        cases=tuple(replace(case, subtasks=(0,), keeps_output=True) for case in task.cases),
        scoring=Scoring(max_score=0),
        authors=tuple(author for author in task.authors if not _is_solution_template(author, task)),
        provenance=replace(task.provenance, format=OWN_TESTS),
    )


def _is_solution_template(author: AuthorSolution, task: Task) -> bool:
    """Return whether a supposed author's solution is really the contestants' empty template.

    A template has no label such as "accepted", and is in the same folder as the grader.
    """
    folder = author.code.main.parent
    drivers = (stub.driver for stub in task.rules.stubs.values())
    return not author.label and any((folder / driver).is_file() for driver in drivers)


def with_kit_examples(task: Task, located: LocatedTask) -> Task:
    """Let the task read, on demand, the example tests that were handed out to contestants.

    Only tasks that have a grader or are interactive get this. The examples show how the statement's
    input format differs from that of the official tests.
    """
    if task.uses_contestant_tests or not (task.rules.needs_stub or task.type.is_interactive):
        return task
    lock, read = threading.Lock(), cache(partial(_read_kit_examples, located))

    def kit_examples() -> list[KitExample]:
        with lock:  # the first call may unpack an archive
            return read()

    task = replace(task, toolkit=replace(task.toolkit, kit_examples=kit_examples))
    if not (task.input_writer and (reload := task.input_writer.reload)):
        return task
    writer = replace(
        task.input_writer, reload=lambda folder: with_kit_examples(reload(folder), located)
    )
    return replace(task, input_writer=writer)


def _read_kit_examples(located: LocatedTask) -> list[KitExample]:
    """Return the small example tests handed out to contestants, skipping them on an error."""
    places = located.format.HANDOUT if located.format else find_handout_places(located)
    examples = []
    with contextlib.suppress(GraderError, OSError):
        files = [file for folder in places.kits for file in kit_files(located.package, folder)]
        locations = {name: location for name, _, location in files}
        entries = {name: entry_for_file(path) for name, path, _ in files}
        small = {name: entry for name, entry in entries.items() if entry.size <= MAX_EXAMPLE_BYTES}
        for test in [test for test in pair_test_files(small).tests if test.has_input][
            :MAX_EXAMPLES
        ]:
            answer = small[test.answers[0].path].read_bytes() if test.answers else None
            examples.append(
                KitExample(locations[test.input], small[test.input].read_bytes(), answer)
            )
    return examples
