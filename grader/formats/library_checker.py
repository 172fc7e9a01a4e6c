"""Loads a task from Library Checker (judge.yosupo.jp), where all tests are generated."""

import os
import posixpath
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

from grader.common.errors import GraderError
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import (
    DEFAULT_OUTPUT_LIMIT_BYTES,
    MISSING_TEST_REMEDY,
    Package,
    safe_short_name,
)
from grader.formats.program_sources import CODE_ENDINGS
from grader.languages.c.headers import HEADER_ENDINGS, read_sources_and_headers
from grader.task.cases import Case, GeneratorCall, InputRecipe
from grader.task.labels import (
    ACCEPTED,
    ANY_VERDICT,
    CRASHED,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    ExpectationLevel,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles, ValidatorCall
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import MIB, Limits, Provenance, SolutionRules, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.task_type import Batch

MAX_CASES = 10_000
# Library Checker has one memory limit for all tasks.
MEMORY_BYTES = 1024 * MIB
MODEL_SOLUTION = "sol/correct.cpp"
VERDICTS = {"AC": ACCEPTED, "WA": WRONG, "TLE": SLOW, "RE": CRASHED}
HARMLESS = {"info.toml": "forum verifier solutions.wrong", "hash.json": "* *.*"}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(("task.md",), examples=("gen/example_*.in",))


def recognises(package: Package) -> bool:
    """Return whether a package with an info.toml is a Library Checker task."""
    return package.has_folder("gen")


def load_task(package: Package) -> Task:
    """Read a task from info.toml. Its tests are generated later, by the programs in gen/."""
    info = package.read_manifest("info.toml")
    programs = _ProgramLoader(package, info["params"])
    package.defaults.add("memory_limit")
    checker = programs.load_program(info["checker"].as_text("checker.cpp"))
    return Task(
        name=safe_short_name(Field(None, ""), package.root.name),
        type=Batch(),
        limits=Limits(
            info["timelimit"].as_number(None, 0.001, 3600), MEMORY_BYTES, DEFAULT_OUTPUT_LIMIT_BYTES
        ),
        subtasks=(Subtask(1, 100, "all cases", ScoreRule.ALL),),
        cases=(cases := tuple(_list_cases_to_generate(package, info["tests"], programs))),
        checker=CheckerProgram(checker, CheckerProtocol.TESTLIB),
        authors=tuple(_read_author_solutions(package, info["solutions"], programs, len(cases))),
        provenance=Provenance(title=info["title"].as_text(""), format="Library Checker"),
        rules=SolutionRules(meant_for_cms=False),
        toolkit=Toolkit(
            input_validators=partial(_input_validator_calls, package, info["verifier"], programs)
        ),
    )


class _ProgramLoader:
    """Loads the C++ programs of a Library Checker task, with the headers that they include.

    A header may come from the task's folder or the repository's common/ folder. params.h is
    generated from info.toml.
    """

    def __init__(self, package: Package, params: Field) -> None:
        self._package = package
        self._params = Path(tempfile.mkdtemp(dir=package.scratch), "params.h")
        self._params.write_text(
            "".join(_format_define_line(*param) for param in params.items().items()), "utf-8"
        )
        self._common = _find_common_headers(package)

    def load_program(self, name: str, *parts: str) -> ProgramFiles:
        package = self._package
        main, folder = package.source_path(name), posixpath.dirname(name) or "."
        task_files = {
            file: package.real_path(file) for file in package.files if file.endswith(CODE_ENDINGS)
        }
        task_files["params.h"] = self._params
        available = {
            posixpath.relpath(file, folder): path
            for file, path in task_files.items()
            if file != name
        }
        names = {os.path.basename(file) for file in available}
        available |= {file: path for file, path in self._common.items() if file not in names}
        relative = tuple(posixpath.relpath(part, folder) for part in parts)
        code = ProgramFiles(main, available, relative, package.root)
        # Keep only the included files, so that editing another file causes no rebuild.
        used = {path.name for path in read_sources_and_headers(code, ())}
        return replace(
            code, companions={k: v for k, v in available.items() if Path(k).name in used}
        )


def _input_validator_calls(
    package: Package, verifier: Field, programs: _ProgramLoader, _case: Case, _subtask: int
) -> list[ValidatorCall]:
    name = verifier.as_text("verifier.cpp")
    return [ValidatorCall(programs.load_program(name))] if package.has_file(name) else []


def _find_common_headers(package: Package) -> dict[str, Path]:
    """Return the shared headers, such as testlib.h, in Library Checker's common/ folder.

    That folder is looked for in the task's folder and up to three levels above it.
    """
    for folder in (package.root, *package.root.parents[:3]):
        if os.path.isfile(folder / "common/testlib.h"):
            files = (path for path in (folder / "common").iterdir() if not path.is_symlink())
            return {path.name: path for path in files if path.name.endswith(HEADER_ENDINGS)}
    if not any(name.endswith("testlib.h") for name in package.files):
        package.refuse(
            "the task needs the folder common/ of the Library Checker repository",
            "copy it into the task's folder",
        )
    return {}


def _format_define_line(name: str, value: Field) -> str:
    if isinstance(value.value, int):
        return f"#define {name} (long long){value.value}\n"
    return (
        f"#define {name} {value.value}\n"
        if isinstance(value.value, float)
        else f'#define {name} "{value.as_text()}"\n'
    )


def _list_cases_to_generate(
    package: Package, tests: Field, programs: _ProgramLoader
) -> Iterator[Case]:
    digests = package.read_manifest("hash.json", optional=True)
    generator = cache(programs.load_program)
    counts = [test["number"].as_integer(None, 0, MAX_CASES) for test in tests.list_elements()]
    if not 0 < sum(counts) <= MAX_CASES:
        tests.refuse(f"should list from 1 to {MAX_CASES:,} cases")
    seen = set()
    for test, count in zip(tests.list_elements(), counts, strict=True):
        source = PurePosixPath("gen", test["name"].as_text())
        if source.stem in seen:
            test["name"].refuse("is listed twice", "give each entry of tests a different name")
        seen.add(source.stem)
        for number in range(count):
            name = f"{source.stem}_{number:02d}"
            part: Path | GeneratorCall
            if source.suffix == ".in":
                part = package.source_path(f"gen/{name}.in").resolve()
            else:
                part = GeneratorCall(generator(str(source)), (str(number),))
            # Always regenerate: files left by Library Checker's own tool may be out of date.
            files = package.real_path(f"in/{name}.in"), package.real_path(f"out/{name}.out")
            package.missing_files[files[1]] = GraderError(
                f"{package.location}: {MODEL_SOLUTION} is absent, and it is needed to make the"
                " answers",
                MISSING_TEST_REMEDY,
            )
            checksums = digests[f"{name}.in"].as_text(""), digests[f"{name}.out"].as_text("")
            location = package.display_path(f"in/{name}.in")
            yield Case(name, location, *files, (1,), recipe=InputRecipe((part,)), digests=checksums)


def _read_author_solutions(
    package: Package, solutions: Field, programs: _ProgramLoader, count: int
) -> Iterator[AuthorSolution]:
    scope = tuple(range(count))
    if package.has_file(MODEL_SOLUTION):
        expectation = Expectation("model", ExpectationLevel.WHOLE, permitted=ACCEPTED)
        yield AuthorSolution(
            "correct.cpp",
            programs.load_program(MODEL_SOLUTION),
            "model",
            (expectation,),
            is_model=True,
        )
    for solution in solutions.list_elements():
        name, expected = (
            solution["name"].as_text(),
            solution["expect"].as_choice(list(VERDICTS), "AC"),
        )
        allowed = [
            verdict for verdict in VERDICTS if solution[f"allow_{verdict.lower()}"].as_bool(False)
        ]
        permitted = ACCEPTED.union(*(VERDICTS[verdict] for verdict in (expected, *allowed)))
        required = ANY_VERDICT if expected == "AC" else VERDICTS[expected]
        parts = ["grader/grader.cpp"] if solution["function"].as_bool(False) else []
        if all(map(package.has_file, [f"sol/{name}", *parts])):
            label = " or ".join([expected, *allowed])
            expectation = Expectation(label, ExpectationLevel.CASES, scope, permitted, required)
            yield AuthorSolution(
                name, programs.load_program(f"sol/{name}", *parts), label, (expectation,)
            )
