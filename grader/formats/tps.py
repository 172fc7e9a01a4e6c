"""A source tree of TPS, the system in which the IOI's and APIO's tasks are prepared."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.formats.cms_common import MODEL, score_mode, stubs_in, taking_a_file, tps_expectations
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import MAX_PROCESSES, Package, short_name, stated_limits
from grader.formats.programs import required_program, solution_at
from grader.languages import LANGUAGES
from grader.task.labels import AuthorSolution
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import MIB, Case, Stub, Subtask, Task
from grader.tasktypes.batch import Batch
from grader.tasktypes.communication import Communication
from grader.tasktypes.two_steps import TwoSteps
from grader.text import natural_key

TYPES = ("Batch", "Communication", "OutputOnly", "TwoSteps")
REMEDY = "make the tests with `tps gen` (or scripts/gen.sh) in that folder"
RUN_SCRIPT = "scripts/templates/run.judge.communication.sh"
RUN_SCRIPT_OF_2017 = "scripts/templates/run.judge.sh"
COMPILE_HOOKS = ("scripts/templates/pre_compile.sh", "scripts/templates/post_compile.sh")
MANIFESTS: tuple[str, ...] = ("problem.json",)
HARMLESS = {
    "problem.json": (
        "code description author tps_web_url feedback_level"
        " type_params.*_compilation"  # has_grader says the same
        " *_enabled"  # which graders are exported
        " has_manager num_processes user_io grader_name"  # where there is no manager or grader
    ),
    "subtasks.json": "*_validators subtasks.*.validators subtasks.*.text",
}
HANDOUT = HandoutPlaces(
    ("statement/index.pdf", "statement/*.pdf", "statement/index.md", "statement/*.md"), ("public",)
)


def recognises(package: Package) -> bool:
    return package.has("problem.json") and package.has("subtasks.json")


def load(package: Package) -> Task:
    problem = package.manifest("problem.json")
    task_type = problem["type"].choice(TYPES)
    # The scripts of 2017 pass a manager's output on to the checker; later ones do only if asked.
    is_of_2017 = package.has(RUN_SCRIPT_OF_2017) and not package.has(RUN_SCRIPT)
    has_checker = problem["has_checker"].flag(task_type != "Communication" or is_of_2017)
    _warn_of_hooks(package)
    subtasks = _subtasks(package)
    cases = list(_cases(package, subtasks, has_answers=has_checker or task_type != "Communication"))
    if task_type == "OutputOnly":
        cases = [taking_a_file(case, only=True) for case in cases]
    task = Task(
        name=short_name(problem["name"], package.root.name),
        title=problem["title"].text(""),
        format="TPS",
        type=Batch(),
        limits=stated_limits(
            problem["time_limit"], problem["memory_limit"], (1, MIB), task_type == "OutputOnly"
        ),
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        max_score=sum(subtask.points for subtask in subtasks),
        decimals=problem["score_precision"].whole(2, most=9),
        score_mode=score_mode(problem),
        authors=tuple(_authors(package, subtasks, cases)),
    )
    if has_checker:
        checker = required_program(package, "checker", "checker/checker")
        task = replace(task, checker=CheckerProgram(checker, CheckerProtocol.CMS))
    if problem["has_grader"].flag(task_type != "OutputOnly"):
        driver = problem["grader_name"].text("grader")
        stubs: dict[str, Stub] = {}
        for language in LANGUAGES:
            stubs |= stubs_in(package, f"grader/{language.suffix[1:]}", "public", driver)
        if not stubs:
            package.refuse(f"grader/cpp/{driver}.cpp is missing")
        task = replace(task, stubs=stubs, needs_stub=True)
    if task_type == "Communication":
        return replace(task, type=_communication(package, problem, has_checker))
    return replace(task, type=TwoSteps()) if task_type == "TwoSteps" else task


def _communication(package: Package, problem: Field, has_checker: bool) -> Communication:
    """Find how the stub is connected, from the script that starts it if the manifest is silent."""
    by_name = numbered = True
    if script := next(filter(package.has, (RUN_SCRIPT, RUN_SCRIPT_OF_2017)), None):
        lines = re.findall(r"(?m)^[^#\n]*exec\.sh(.*)", package.text(script))
        if len(lines) == 1:  # else it chooses by user_io
            arguments, _, redirections = lines[0].partition("<")
            by_name = "mgr2sol" not in redirections
            numbered = bool(re.search(r'"\$\{?i\}?"', arguments))
    if problem["user_io"].is_set:
        by_name = problem["user_io"].choice(("fifo_io", "std_io")) == "fifo_io"
    exported = problem["type_params"]["task_type_parameters_Communication_num_processes"]
    processes = (problem["num_processes"] | exported).whole(1, 1, MAX_PROCESSES)
    manager = required_program(package, "manager", "grader/manager")
    return Communication(manager, processes, by_name, numbered, has_checker)


def _warn_of_hooks(package: Package) -> None:
    for name in filter(package.has, COMPILE_HOOKS):
        if re.search(r"(?m)^[ \t]*(?!set -)[^#\s]", package.text(name)):
            package.warnings.append(
                f"{package.where(name)} changes how TPS builds solutions, and we do not run it;"
                " try dreaming verify, to see that the verdicts hold"
            )


def _subtasks(package: Package) -> list[Subtask]:
    listing = package.manifest("subtasks.json")["subtasks"]
    subtasks = [
        Subtask(fields["index"].whole(), fields["score"].number(), name)
        for name, fields in listing.items().items()
    ]
    if len({subtask.id for subtask in subtasks}) < max(1, len(subtasks)):
        listing.refuse("should list some subtasks, each with an index of its own")
    return sorted(subtasks, key=lambda subtask: subtask.id)


def _cases(package: Package, subtasks: Sequence[Subtask], *, has_answers: bool) -> Iterator[Case]:
    if not package.has("tests/mapping"):
        package.refuse(f"its tests are yet to be generated; {REMEDY}")
    numbers = {subtask.name: subtask.id for subtask in subtasks}
    members: dict[str, set[int]] = defaultdict(set)
    for line in filter(str.strip, package.text("tests/mapping").splitlines()):
        subtask, *test = line.split()
        if subtask not in numbers or len(test) != 1 or "\0" in line:
            package.refuse(f"tests/mapping has {line[:60]!r}, not a subtask and a test; {REMEDY}")
        members[test[0]].add(numbers[subtask])
    for each in subtasks:
        if each.points and not any(each.id in its for its in members.values()):
            package.refuse(f"tests/mapping has no test for the subtask {each.name}; {REMEDY}")
    if not members:
        package.refuse(f"tests/mapping is empty; {REMEDY}")
    for name in sorted(members, key=natural_key):
        stem = f"tests/{name}"
        input_file = package.test_file(f"{stem}.in", REMEDY)
        answer = package.test_file(f"{stem}.out", REMEDY) if has_answers else Path(os.devnull)
        its = tuple(sorted(members[name]))
        yield Case(name, package.where(f"{stem}.in"), input_file, answer, its)


def _authors(
    package: Package, subtasks: Sequence[Subtask], cases: Sequence[Case]
) -> Iterator[AuthorSolution]:
    labels = package.manifest("solutions.json").items() if package.has("solutions.json") else {}
    for file, label in labels.items():
        name, word = f"solution/{file}", label["verdict"].text("")
        exceptions = {subtask: its.text() for subtask, its in label["except"].items().items()}
        expectations = tuple(tps_expectations(word, exceptions, subtasks, cases)) if word else ()
        code = solution_at(package, name)
        skip_reason = "" if package.has(code.main) else "solutions.json lists it, but it is absent"
        yield AuthorSolution(
            file,
            code,
            word,
            expectations,
            word == MODEL,
            word == "correct" and not exceptions,
            skip_reason=skip_reason,
        )
