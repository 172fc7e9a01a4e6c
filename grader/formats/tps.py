"""A source tree of TPS, the system in which the IOI's and APIO's tasks are prepared."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from grader.common.text import natural_key
from grader.files.listing import Listing
from grader.formats.cms_common import (
    MODEL,
    accepting_submitted_output,
    score_mode,
    stubs_in,
    tps_expectations,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import MAX_PROCESSES, Package, short_name, stated_limits
from grader.formats.program_sources import (
    command_words,
    find_program,
    required_program,
    solution_at,
    with_neighbours,
)
from grader.formats.roles import opens_pipes_by_name
from grader.languages import all_languages
from grader.task.cases import Case, GeneratorCall, Recipe
from grader.task.labels import AuthorSolution
from grader.task.programs import CheckerProgram, CheckerProtocol, Code, ValidatorCall
from grader.task.score_rules import Scoring, Subtask
from grader.task.task import MIB, InputWriter, Provenance, Stub, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.communication import Communication
from grader.tasktypes.task_type import Batch
from grader.tasktypes.two_steps import TwoSteps

TYPES = ("Batch", "Communication", "OutputOnly", "TwoSteps")
REMEDY = "make the tests with `tps gen` (or scripts/gen.sh) in that folder"
RUN_SCRIPT = "scripts/templates/run.judge.communication.sh"
RUN_SCRIPT_OF_2017 = "scripts/templates/run.judge.sh"
COMPILE_HOOKS = ("scripts/templates/pre_compile.sh", "scripts/templates/post_compile.sh")
HARMLESS = {
    "problem.json": (
        "code description author tps_web_url feedback_level"
        " type_params.*_compilation"  # has_grader says the same
        " *_enabled"  # which graders are exported
        " contest_name problem_label max_*_number min_*_interval"
        " task_type task_type_params"  # for an export; type and has_grader say the same
        " has_manager num_processes user_io grader_name"  # where there is no manager or grader
    ),
    "subtasks.json": "*_validators subtasks.*.validators subtasks.*.text",
}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(
    ("statement/index.pdf", "statement/*.pdf", "statement/index.md", "statement/*.md"), ("public",)
)


def recognises(package: Package) -> bool:
    return package.has("subtasks.json")


def load(package: Package) -> Task:
    problem = package.manifest("problem.json")
    task_type = problem["type"].choice(TYPES)
    problem["score_type"].choice(("GroupMin",), "GroupMin")
    # The scripts of 2017 pass a manager's output on to the checker; later ones do only if asked.
    is_of_2017 = _scripts(package, RUN_SCRIPT, RUN_SCRIPT_OF_2017) == [RUN_SCRIPT_OF_2017]
    has_checker = problem["has_checker"].flag(task_type != "Communication" or is_of_2017)
    _warn_of_hooks(package)
    subtasks = _subtasks(package)
    has_answers = has_checker or task_type != "Communication"
    writer = _writer_of_gen_data(package)
    cases = [] if writer else list(_cases(package, subtasks, has_answers=has_answers))
    if task_type == "OutputOnly":
        cases = [accepting_submitted_output(case, only=True) for case in cases]
    task = Task(
        name=short_name(problem["name"], package.root.name),
        type=Batch(),
        limits=stated_limits(
            package,
            problem["time_limit"],
            problem["memory_limit"],
            (1, MIB),
            task_type == "OutputOnly",
        ),
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        input_writer=writer,
        authors=tuple(_authors(package, subtasks, cases)),
        provenance=Provenance(title=problem["title"].text(""), format="TPS"),
        scoring=Scoring(
            max_score=sum(subtask.points for subtask in subtasks),
            decimals=problem["score_precision"].whole(2, most=9),
            score_mode=score_mode(problem),
        ),
        toolkit=Toolkit(input_validators=partial(_input_validators, package, subtasks)),
    )
    if has_checker:
        checker = required_program(package, "checker", "checker/checker")
        task = replace(task, checker=CheckerProgram(checker, CheckerProtocol.CMS))
    if problem["has_grader"].flag(task_type != "OutputOnly"):
        driver = problem["grader_name"].text("grader")
        stubs: dict[str, Stub] = {}
        for language in all_languages():
            stubs |= stubs_in(package, f"grader/{language.suffix[1:]}", "public", driver)
        if not stubs:
            package.refuse(f"grader/cpp/{driver}.cpp is missing")
        task = replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=True))
    if task_type == "Communication":
        return replace(task, type=_communication(package, problem, task.rules.stubs, has_checker))
    return replace(task, type=TwoSteps()) if task_type == "TwoSteps" else task


def _scripts(package: Package, *names: str) -> list[str]:
    """List those that it has. A link to scripts that a contest's tasks share counts as none."""
    return [name for name in names if package.keeps_inside(name) and package.has(name)]


def _communication(
    package: Package, problem: Field, stubs: Mapping[str, Stub], has_checker: bool
) -> Communication:
    """Find how the stub is connected: by the manifest, the script that starts it, or its text."""
    texts = [text.decode(errors="replace") for its in stubs.values() for text in its.files.values()]
    by_name, numbered = not texts or any(map(opens_pipes_by_name, texts)), True
    for script in _scripts(package, RUN_SCRIPT, RUN_SCRIPT_OF_2017)[:1]:
        lines = re.findall(r"(?m)^[^#\n]*exec\.sh(.*)", package.text(script))
        if len(lines) == 1:  # else it chooses by user_io
            arguments, _, redirections = lines[0].partition("<")
            by_name = "mgr2sol" not in redirections
            numbered = bool(re.search(r'"\$\{?i\}?"', arguments))
    if package.stated("user_io", problem["user_io"]).is_set:
        by_name = problem["user_io"].choice(("fifo_io", "std_io")) == "fifo_io"
    exported = problem["type_params"]["task_type_parameters_Communication_num_processes"]
    processes = package.stated("processes", problem["num_processes"] | exported).whole(
        1, 1, MAX_PROCESSES
    )
    manager = required_program(package, "manager", "grader/manager")
    return Communication(manager, processes, by_name, numbered, has_checker)


def _warn_of_hooks(package: Package) -> None:
    for name in _scripts(package, *COMPILE_HOOKS):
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


def _input_validators(
    package: Package, subtasks: Sequence[Subtask], _: Case, subtask: int
) -> list[ValidatorCall]:
    manifest = package.manifest("subtasks.json")
    name = next((each.name for each in subtasks if each.id == subtask), None)
    if name is None:
        package.refuse("its validators need a subtask, and this case is in none")
    lists = (
        manifest["global_validators"],
        manifest["subtask_sensitive_validators"],
        manifest["subtasks"][name]["validators"],
    )
    calls = []
    for line in dict.fromkeys(each.text() for its in lists for each in its.each()):
        file, *arguments = command_words(line.replace("{subtask}", name)) or [""]
        if not package.has(f"validator/{file}"):
            package.refuse(f"its validator {file} is no file in validator/")
        calls.append(ValidatorCall(with_neighbours(package, f"validator/{file}"), tuple(arguments)))
    return calls


def _writer_of_gen_data(package: Package) -> InputWriter | None:
    """Find the script that prints gen/data, as from the IOI 2022 on, if that is yet to be run."""
    if package.generated or package.has("tests/mapping") or package.has("gen/data"):
        return None
    script = "gen/data.py"
    return InputWriter(with_neighbours(package, script), "data") if package.has(script) else None


def _cases(package: Package, subtasks: Sequence[Subtask], *, has_answers: bool) -> Iterator[Case]:
    recipes: dict[str, Recipe | None] = {}
    if package.has("tests/mapping"):
        source, mapping = "tests/mapping", package.text("tests/mapping").splitlines()
        recipes = _recipes_of_absent_tests(package, mapping)
    elif package.generated or package.has("gen/data"):
        source, (mapping, recipes) = "gen/data", _read_gen_data(package)
    else:
        package.refuse("it has neither tests/mapping nor gen/data", "look for a fuller download")
    numbers = {subtask.name: subtask.id for subtask in subtasks}
    members: dict[str, set[int]] = defaultdict(set)
    for line in filter(str.strip, mapping):
        subtask, *test = line.split()
        if subtask not in numbers or len(test) != 1 or "\0" in line:
            package.refuse(f"{source} has {line[:60]!r}, not a subtask and a test", REMEDY)
        members[test[0]].add(numbers[subtask])
    for each in subtasks:
        if each.points and not any(each.id in its for its in members.values()):
            package.refuse(f"{source} has no test for the subtask {each.name}", REMEDY)
    if not members:
        package.refuse(f"{source} is empty", REMEDY)
    for name in sorted(members, key=natural_key):
        stem = f"tests/{name}"
        input_file = package.test_file(f"{stem}.in", REMEDY)
        answer = package.test_file(f"{stem}.out", REMEDY) if has_answers else Path(os.devnull)
        its = tuple(sorted(members[name]))
        recipe = recipes.get(name) if input_file in package.absent else None
        yield Case(name, package.where(f"{stem}.in"), input_file, answer, its, recipe=recipe)


def _recipes_of_absent_tests(package: Package, mapping: Sequence[str]) -> dict[str, Recipe | None]:
    """Say how to make the tests that a repository left out, if gen/data still lists the same."""
    listed = {tuple(line.split()) for line in mapping if line.strip()}
    present = set(package.names_in("tests"))
    is_whole = all(f"{words[-1]}.in" in present for words in listed)
    if is_whole or not package.has("gen/data"):
        return {}
    made, recipes = _read_gen_data(package)
    return recipes if {tuple(line.split()) for line in made} == listed else {}


def _read_gen_data(package: Package) -> tuple[list[str], dict[str, Recipe | None]]:
    """Return the lines that tests/mapping would have, and how to make each test."""
    is_output_only = package.manifest("problem.json")["type"].value == "OutputOnly"
    generator = cache(partial(with_neighbours, package))
    sets: dict[str, list[str]] = {}
    subtasks: list[str] = []
    recipes: dict[str, Recipe | None] = {}
    members, prefix, count = None, "", 0
    made = package.generated and Package(
        Listing(package.generated, package.scratch, package.where("gen"))
    )
    text = made.text("data") if made else package.text("gen/data")
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        command, *arguments = command_words(line) or [""]
        if command in ("@subtask", "@testset") and arguments:
            members, prefix, count = sets.setdefault(arguments[0], []), arguments[0], 0
            if command == "@subtask":
                prefix = str(len(subtasks))
                subtasks.append(arguments[0])
        elif members is not None and command == "@include" and sets.keys() >= set(arguments):
            included = [test for each in arguments for test in sets[each]]
            members[:] = dict.fromkeys([*members, *included])
        elif members is None or command.startswith("@"):
            package.refuse(f"gen/data, line {number}: TPS would not take {line[:60]!r} there")
        else:
            count += 1
            members.append(f"{len(recipes) + 1:02d}" if is_output_only else f"{prefix}-{count:02d}")
            recipes[members[-1]] = _recipe(package, command, arguments, generator)
    return [f"{subtask} {test}" for subtask in subtasks for test in sets[subtask]], recipes


def _recipe(
    package: Package, command: str, arguments: Sequence[str], generator: Callable[[str], Code]
) -> Recipe | None:
    body: Path | GeneratorCall
    if command in ("manual", "copy"):
        name = f"{'gen/manual' if command == 'manual' else 'gen'}/{' '.join(arguments)}"
        if not package.has(name):
            return None
        body = package.test_file(name, REMEDY)
    else:
        stem = f"gen/{command.removesuffix('.exe')}"
        source = find_program(package, stem) or find_program(package, f"{stem}.sh")
        if not source:
            return None
        body = GeneratorCall(generator(source), tuple(arguments))
    header, footer = (
        [package.path(name)] if package.has(name) else []
        for name in ("gen/input.header", "gen/input.footer")
    )
    return Recipe((*header, body, *footer), drops_cr=True)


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
