"""Loads a task in the layout of TPS, the task preparation system of the IOI and APIO."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path

from grader.common.text import natural_sort_key
from grader.files.listing import Listing
from grader.formats.cms_common import (
    MODEL_LABEL,
    allow_submitted_output,
    read_score_mode,
    read_stubs,
    tps_expectations,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import MAX_PROCESSES, Package, read_limits, safe_short_name
from grader.formats.program_sources import (
    find_program,
    load_author_solution,
    load_program_with_nearby_files,
    load_required_program,
    split_command,
)
from grader.formats.roles import opens_pipes_by_name
from grader.languages import all_languages
from grader.task.cases import Case, GeneratorCall, InputRecipe
from grader.task.labels import AuthorSolution
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles, ValidatorCall
from grader.task.score_rules import Scoring, Subtask
from grader.task.task import MIB, GraderFiles, InputWriter, Provenance, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.communication import Communication
from grader.tasktypes.task_type import Batch
from grader.tasktypes.two_steps import TwoSteps

TYPES = ("Batch", "Communication", "OutputOnly", "TwoSteps")
GENERATE_TESTS_HINT = "make the tests with `tps gen` (or scripts/gen.sh) in that folder"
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
        " has_manager num_processes user_io grader_name"  # unused if there is no manager or grader
    ),
    "subtasks.json": "*_validators subtasks.*.validators subtasks.*.text",
}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(
    ("statement/index.pdf", "statement/*.pdf", "statement/index.md", "statement/*.md"), ("public",)
)


def recognises(package: Package) -> bool:
    """Return whether a package with a problem.json is a TPS source tree."""
    return package.has_file("subtasks.json")


def load_task(package: Package) -> Task:
    """Read a task from problem.json, subtasks.json and the folders of a TPS source tree."""
    problem = package.read_manifest("problem.json")
    task_type = problem["type"].as_choice(TYPES)
    problem["score_type"].as_choice(("GroupMin",), "GroupMin")
    # The scripts of 2017 pass a manager's output on to the checker; later ones do only if asked.
    is_of_2017 = _existing_scripts(package, RUN_SCRIPT, RUN_SCRIPT_OF_2017) == [RUN_SCRIPT_OF_2017]
    has_checker = problem["has_checker"].as_bool(task_type != "Communication" or is_of_2017)
    _warn_of_compile_hooks(package)
    subtasks = _read_subtasks(package)
    has_answers = has_checker or task_type != "Communication"
    writer = _find_gen_data_script(package)
    cases = [] if writer else list(_read_cases(package, subtasks, has_answers=has_answers))
    if task_type == "OutputOnly":
        cases = [allow_submitted_output(case, only=True) for case in cases]
    task = Task(
        name=safe_short_name(problem["name"], package.root.name),
        type=Batch(),
        limits=read_limits(
            package,
            problem["time_limit"],
            problem["memory_limit"],
            (1, MIB),
            task_type == "OutputOnly",
        ),
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        input_writer=writer,
        authors=tuple(_read_author_solutions(package, subtasks, cases)),
        provenance=Provenance(title=problem["title"].as_text(""), format="TPS"),
        scoring=Scoring(
            max_score=sum(subtask.points for subtask in subtasks),
            decimals=problem["score_precision"].as_integer(2, maximum=9),
            score_mode=read_score_mode(problem),
        ),
        toolkit=Toolkit(input_validators=partial(_input_validator_calls, package, subtasks)),
    )
    if has_checker:
        checker = load_required_program(package, "checker", "checker/checker")
        task = replace(task, checker=CheckerProgram(checker, CheckerProtocol.CMS))
    if problem["has_grader"].as_bool(task_type != "OutputOnly"):
        driver = problem["grader_name"].as_text("grader")
        stubs: dict[str, GraderFiles] = {}
        for language in all_languages():
            stubs |= read_stubs(package, f"grader/{language.suffix[1:]}", "public", driver)
        if not stubs:
            package.refuse(
                f"grader/cpp/{driver}.cpp is missing",
                "add it, or set has_grader to false in problem.json",
            )
        task = replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=True))
    if task_type == "Communication":
        return replace(
            task, type=_read_communication_type(package, problem, task.rules.stubs, has_checker)
        )
    return replace(task, type=TwoSteps()) if task_type == "TwoSteps" else task


def _existing_scripts(package: Package, *names: str) -> list[str]:
    """Return the paths in `names` that exist, except symlinks that leave the package."""
    return [name for name in names if package.is_path_inside(name) and package.has_file(name)]


def _read_communication_type(
    package: Package, problem: Field, stubs: Mapping[str, GraderFiles], has_checker: bool
) -> Communication:
    """Return the settings of a Communication task, in which a solution talks to a manager program.

    The two talk through named pipes or through standard input and output. To find out which, we
    look at problem.json, then at TPS's run script, and last at the grader's source.
    """
    texts = [
        text.decode(errors="replace") for stub in stubs.values() for text in stub.files.values()
    ]
    by_name, numbered = not texts or any(map(opens_pipes_by_name, texts)), True
    for script in _existing_scripts(package, RUN_SCRIPT, RUN_SCRIPT_OF_2017)[:1]:
        lines = re.findall(r"(?m)^[^#\n]*exec\.sh(.*)", package.read_text(script))
        if len(lines) == 1:  # with several lines, the script chooses by user_io
            arguments, _, redirections = lines[0].partition("<")
            by_name = "mgr2sol" not in redirections
            numbered = bool(re.search(r'"\$\{?i\}?"', arguments))
    if package.note_if_unset("user_io", problem["user_io"]).is_set:
        by_name = problem["user_io"].as_choice(("fifo_io", "std_io")) == "fifo_io"
    exported = problem["type_params"]["task_type_parameters_Communication_num_processes"]
    processes = package.note_if_unset("processes", problem["num_processes"] | exported).as_integer(
        1, 1, MAX_PROCESSES
    )
    manager = load_required_program(package, "manager", "grader/manager")
    return Communication(manager, processes, by_name, numbered, has_checker)


def _warn_of_compile_hooks(package: Package) -> None:
    """Warn if the package has a pre_compile.sh or post_compile.sh with commands, which we skip."""
    for name in _existing_scripts(package, *COMPILE_HOOKS):
        if re.search(r"(?m)^[ \t]*(?!set -)[^#\s]", package.read_text(name)):
            package.warnings.append(
                f"{package.display_path(name)} changes how TPS builds solutions,"
                " but we do not run it; run dreaming verify to check the verdicts"
            )


def _read_subtasks(package: Package) -> list[Subtask]:
    listing = package.read_manifest("subtasks.json")["subtasks"]
    subtasks = [
        Subtask(fields["index"].as_integer(), fields["score"].as_number(), name)
        for name, fields in listing.items().items()
    ]
    if len({subtask.id for subtask in subtasks}) < max(1, len(subtasks)):
        listing.refuse("should list at least one subtask, and each needs a different index")
    return sorted(subtasks, key=lambda subtask: subtask.id)


def _input_validator_calls(
    package: Package, subtasks: Sequence[Subtask], _: Case, subtask_id: int
) -> list[ValidatorCall]:
    manifest = package.read_manifest("subtasks.json")
    name = next((subtask.name for subtask in subtasks if subtask.id == subtask_id), None)
    if name is None:
        package.refuse(
            "the input validators need a subtask's name, but this case is in no subtask",
            "add the case to a subtask",
        )
    lists = (
        manifest["global_validators"],
        manifest["subtask_sensitive_validators"],
        manifest["subtasks"][name]["validators"],
    )
    calls = []
    for line in dict.fromkeys(
        validator.as_text() for validators in lists for validator in validators.as_list()
    ):
        file, *arguments = split_command(line.replace("{subtask}", name)) or [""]
        if not package.has_file(f"validator/{file}"):
            package.refuse(
                f"the validator {file} is missing from validator/",
                "add it, or remove it from subtasks.json",
            )
        calls.append(
            ValidatorCall(
                load_program_with_nearby_files(package, f"validator/{file}"), tuple(arguments)
            )
        )
    return calls


def _find_gen_data_script(package: Package) -> InputWriter | None:
    """Return the script gen/data.py if it must be run to get the list of tests, or else None.

    TPS lists the tests to generate in gen/data. Since IOI 2022, that file may be the script's
    output.
    """
    if package.generated or package.has_file("tests/mapping") or package.has_file("gen/data"):
        return None
    script = "gen/data.py"
    return (
        InputWriter(load_program_with_nearby_files(package, script), "data")
        if package.has_file(script)
        else None
    )


def _read_cases(
    package: Package, subtasks: Sequence[Subtask], *, has_answers: bool
) -> Iterator[Case]:
    recipes: dict[str, InputRecipe | None] = {}
    if package.has_file("tests/mapping"):
        source, mapping = "tests/mapping", package.read_text("tests/mapping").splitlines()
        recipes = _recipes_of_absent_tests(package, mapping)
    elif package.generated or package.has_file("gen/data"):
        source, (mapping, recipes) = "gen/data", _read_gen_data(package)
    else:
        package.refuse(
            "the package has no list of tests: neither tests/mapping nor gen/data",
            "look for a copy of the task that has the tests",
        )
    subtasks_by_test = _parse_mapping(package, source, mapping, subtasks)
    for name in sorted(subtasks_by_test, key=natural_sort_key):
        stem = f"tests/{name}"
        input_file = package.test_file_path(f"{stem}.in", GENERATE_TESTS_HINT)
        answer = (
            package.test_file_path(f"{stem}.out", GENERATE_TESTS_HINT)
            if has_answers
            else Path(os.devnull)
        )
        subtask_ids = tuple(sorted(subtasks_by_test[name]))
        recipe = recipes.get(name) if input_file in package.missing_files else None
        yield Case(
            name, package.display_path(f"{stem}.in"), input_file, answer, subtask_ids, recipe=recipe
        )


def _parse_mapping(
    package: Package, source: str, lines: Sequence[str], subtasks: Sequence[Subtask]
) -> dict[str, set[int]]:
    """Map each test's name to its subtask ids, from lines such as "small 1-01" (subtask, test).

    `source` is the name of the file that the lines came from, for error messages.
    """
    ids = {subtask.name: subtask.id for subtask in subtasks}
    subtasks_by_test: dict[str, set[int]] = defaultdict(set)
    for line in filter(str.strip, lines):
        name, *test = line.split()
        if name not in ids or len(test) != 1 or "\0" in line:
            problem = f"the line {line[:60]!r} in {source} should be a subtask and a test"
            package.refuse(problem, GENERATE_TESTS_HINT)
        subtasks_by_test[test[0]].add(ids[name])
    tested = set().union(*subtasks_by_test.values())
    for subtask in subtasks:
        if subtask.points and subtask.id not in tested:
            package.refuse(
                f"{source} has no test for the subtask {subtask.name}", GENERATE_TESTS_HINT
            )
    if not subtasks_by_test:
        package.refuse(f"{source} is empty", GENERATE_TESTS_HINT)
    return subtasks_by_test


def _recipes_of_absent_tests(
    package: Package, mapping: Sequence[str]
) -> dict[str, InputRecipe | None]:
    """Return the steps in gen/data that generate each test, if any input file is missing.

    Return {} if gen/data and tests/mapping list different tests, since one of them is out of date.
    """
    listed = {tuple(line.split()) for line in mapping if line.strip()}
    present = set(package.names_in("tests"))
    is_complete = all(f"{words[-1]}.in" in present for words in listed)
    if is_complete or not package.has_file("gen/data"):
        return {}
    generated_mapping, recipes = _read_gen_data(package)
    return recipes if {tuple(line.split()) for line in generated_mapping} == listed else {}


def _read_gen_data(package: Package) -> tuple[list[str], dict[str, InputRecipe | None]]:
    """Parse gen/data, TPS's list of tests to generate.

    Return "subtask test" lines, in the format of tests/mapping, and the steps that make each test.
    """
    is_output_only = package.read_manifest("problem.json")["type"].value == "OutputOnly"
    generator = cache(partial(load_program_with_nearby_files, package))
    sets: dict[str, list[str]] = {}
    subtasks: list[str] = []
    recipes: dict[str, InputRecipe | None] = {}
    members, prefix, count = None, "", 0
    for number, line in _read_gen_data_lines(package):
        command, *arguments = split_command(line) or [""]
        if command in ("@subtask", "@testset") and arguments:
            members, prefix, count = sets.setdefault(arguments[0], []), arguments[0], 0
            if command == "@subtask":
                prefix = str(len(subtasks))
                subtasks.append(arguments[0])
        elif members is not None and command == "@include" and sets.keys() >= set(arguments):
            included = chain.from_iterable(map(sets.__getitem__, arguments))
            members[:] = dict.fromkeys([*members, *included])
        elif members is None or command.startswith("@"):
            package.refuse(
                f"gen/data, line {number}: {line[:60]!r} is not valid at this place",
                "start with @subtask or @testset, and @include only names defined above",
            )
        else:
            count += 1
            members.append(f"{len(recipes) + 1:02d}" if is_output_only else f"{prefix}-{count:02d}")
            recipes[members[-1]] = _recipe_for_gen_line(package, command, arguments, generator)
    return [f"{subtask} {test}" for subtask in subtasks for test in sets[subtask]], recipes


def _read_gen_data_lines(package: Package) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines of gen/data, skipping comments and blank lines."""
    if package.generated:
        text = Package(
            Listing(package.generated, package.scratch, package.display_path("gen"))
        ).read_text("data")
    else:
        text = package.read_text("gen/data")
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            yield number, line


def _recipe_for_gen_line(
    package: Package,
    command: str,
    arguments: Sequence[str],
    generator: Callable[[str], ProgramFiles],
) -> InputRecipe | None:
    """Return the steps that make one test's input, from a line of gen/data.

    The line names a generator to run or a file to copy. Return None if that is missing.
    """
    body: Path | GeneratorCall
    if command in ("manual", "copy"):
        name = f"{'gen/manual' if command == 'manual' else 'gen'}/{' '.join(arguments)}"
        if not package.has_file(name):
            return None
        body = package.test_file_path(name, GENERATE_TESTS_HINT)
    else:
        stem = f"gen/{command.removesuffix('.exe')}"
        source = find_program(package, stem) or find_program(package, f"{stem}.sh")
        if not source:
            return None
        body = GeneratorCall(generator(source), tuple(arguments))
    header, footer = (
        [package.real_path(name)] if package.has_file(name) else []
        for name in ("gen/input.header", "gen/input.footer")
    )
    return InputRecipe((*header, body, *footer), converts_crlf=True)


def _read_author_solutions(
    package: Package, subtasks: Sequence[Subtask], cases: Sequence[Case]
) -> Iterator[AuthorSolution]:
    labels = (
        package.read_manifest("solutions.json").items()
        if package.has_file("solutions.json")
        else {}
    )
    for file, label in labels.items():
        name, word = f"solution/{file}", label["verdict"].as_text("")
        exceptions = {
            subtask: verdict.as_text() for subtask, verdict in label["except"].items().items()
        }
        expectations = tuple(tps_expectations(word, exceptions, subtasks, cases)) if word else ()
        code = load_author_solution(package, name)
        skip_reason = (
            ""
            if package.has_file(code.main)
            else "solutions.json lists it, but the file is missing"
        )
        yield AuthorSolution(
            file,
            code,
            word,
            expectations,
            word == MODEL_LABEL,
            word == "correct" and not exceptions,
            skip_reason=skip_reason,
        )
