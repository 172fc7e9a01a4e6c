"""A task of Library Checker, whose tests are all generated."""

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
from grader.formats.package import NO_WAY_TO_MAKE, OUTPUT_BYTES, Package, short_name
from grader.formats.program_sources import CODE_ENDINGS
from grader.languages.c.headers import HEADER_ENDINGS, sources_and_headers
from grader.task.cases import Case, GeneratorCall, Recipe
from grader.task.labels import (
    ACCEPTED,
    ANY,
    CRASHED,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    Level,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, Code, ValidatorCall
from grader.task.score_rules import Rule, Subtask
from grader.task.task import MIB, Limits, Provenance, SolutionRules, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.task_type import Batch

MAX_CASES = 10_000
# The same for every task on its judge.
MEMORY_BYTES = 1024 * MIB
MODEL = "sol/correct.cpp"
VERDICTS = {"AC": ACCEPTED, "WA": WRONG, "TLE": SLOW, "RE": CRASHED}
HARMLESS = {"info.toml": "forum verifier solutions.wrong", "hash.json": "* *.*"}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(("task.md",), examples=("gen/example_*.in",))


def recognises(package: Package) -> bool:
    return package.has_folder("gen")


def load(package: Package) -> Task:
    info = package.manifest("info.toml")
    programs = _Programs(package, info["params"])
    package.defaults.add("memory_limit")
    checker = programs.at(info["checker"].text("checker.cpp"))
    return Task(
        name=short_name(Field(None, ""), package.root.name),
        type=Batch(),
        limits=Limits(info["timelimit"].number(None, 0.001, 3600), MEMORY_BYTES, OUTPUT_BYTES),
        subtasks=(Subtask(1, 100, "all cases", Rule.ALL),),
        cases=(cases := tuple(_cases(package, info["tests"], programs))),
        checker=CheckerProgram(checker, CheckerProtocol.TESTLIB),
        authors=tuple(_authors(package, info["solutions"], programs, len(cases))),
        provenance=Provenance(title=info["title"].text(""), format="Library Checker"),
        rules=SolutionRules(meant_for_cms=False),
        toolkit=Toolkit(
            input_validators=partial(_input_validators, package, info["verifier"], programs)
        ),
    )


class _Programs:
    """Gives each program what it includes: of the task, of common/ above that, and params.h."""

    def __init__(self, package: Package, params: Field) -> None:
        self._package = package
        self._params = Path(tempfile.mkdtemp(dir=package.scratch), "params.h")
        self._params.write_text("".join(_macro(*each) for each in params.items().items()), "utf-8")
        self._common = _common_headers(package)

    def at(self, name: str, *parts: str) -> Code:
        package = self._package
        main, folder = package.source(name), posixpath.dirname(name) or "."
        own = {each: package.path(each) for each in package.files if each.endswith(CODE_ENDINGS)}
        own["params.h"] = self._params
        offered = {
            posixpath.relpath(each, folder): path for each, path in own.items() if each != name
        }
        names = {os.path.basename(each) for each in offered}
        offered |= {each: path for each, path in self._common.items() if each not in names}
        relative = tuple(posixpath.relpath(each, folder) for each in parts)
        code = Code(main, offered, relative, package.root)
        # Only what it includes, so that no other file's change has it built again.
        used = {path.name for path in sources_and_headers(code, ())}
        return replace(code, companions={k: v for k, v in offered.items() if Path(k).name in used})


def _input_validators(
    package: Package, verifier: Field, programs: _Programs, _case: Case, _subtask: int
) -> list[ValidatorCall]:
    name = verifier.text("verifier.cpp")
    return [ValidatorCall(programs.at(name))] if package.has(name) else []


def _common_headers(package: Package) -> dict[str, Path]:
    for place in (package.root, *package.root.parents[:3]):
        if os.path.isfile(place / "common/testlib.h"):
            files = (each for each in (place / "common").iterdir() if not each.is_symlink())
            return {each.name: each for each in files if each.name.endswith(HEADER_ENDINGS)}
    if not any(name.endswith("testlib.h") for name in package.files):
        package.refuse("it needs the folder common/ of its repository", "copy that into the task")
    return {}


def _macro(name: str, value: Field) -> str:
    if isinstance(value.value, int):
        return f"#define {name} (long long){value.value}\n"
    return (
        f"#define {name} {value.value}\n"
        if isinstance(value.value, float)
        else f'#define {name} "{value.text()}"\n'
    )


def _cases(package: Package, tests: Field, programs: _Programs) -> Iterator[Case]:
    digests = package.manifest("hash.json", optional=True)
    generator = cache(programs.at)
    counts = [test["number"].whole(None, 0, MAX_CASES) for test in tests.elements()]
    if not 0 < sum(counts) <= MAX_CASES:
        tests.refuse(f"should list from 1 to {MAX_CASES:,} cases")
    seen = set()
    for test, count in zip(tests.elements(), counts, strict=True):
        source = PurePosixPath("gen", test["name"].text())
        if source.stem in seen:
            test["name"].refuse("is listed twice")
        seen.add(source.stem)
        for number in range(count):
            name = f"{source.stem}_{number:02d}"
            part: Path | GeneratorCall
            if source.suffix == ".in":
                part = package.source(f"gen/{name}.in").resolve()
            else:
                part = GeneratorCall(generator(str(source)), (str(number),))
            # What an earlier run of its own tool left there may be out of date.
            files = package.path(f"in/{name}.in"), package.path(f"out/{name}.out")
            package.absent[files[1]] = GraderError(
                f"{package.location}: {MODEL} is absent", NO_WAY_TO_MAKE
            )
            sums = digests[f"{name}.in"].text(""), digests[f"{name}.out"].text("")
            where = package.where(f"in/{name}.in")
            yield Case(name, where, *files, (1,), recipe=Recipe((part,)), digests=sums)


def _authors(
    package: Package, solutions: Field, programs: _Programs, count: int
) -> Iterator[AuthorSolution]:
    scope = tuple(range(count))
    if package.has(MODEL):
        expectation = Expectation("model", Level.WHOLE, permitted=ACCEPTED)
        yield AuthorSolution(
            "correct.cpp", programs.at(MODEL), "model", (expectation,), is_model=True
        )
    for solution in solutions.elements():
        name, word = solution["name"].text(), solution["expect"].choice(list(VERDICTS), "AC")
        allowed = [each for each in VERDICTS if solution[f"allow_{each.lower()}"].flag(False)]
        permitted = ACCEPTED.union(*(VERDICTS[each] for each in (word, *allowed)))
        required = ANY if word == "AC" else VERDICTS[word]
        parts = ["grader/grader.cpp"] if solution["function"].flag(False) else []
        if all(map(package.has, [f"sol/{name}", *parts])):
            label = " or ".join([word, *allowed])
            expectation = Expectation(label, Level.CASES, scope, permitted, required)
            yield AuthorSolution(name, programs.at(f"sol/{name}", *parts), label, (expectation,))
