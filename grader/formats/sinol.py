"""A sinol package, as the Polish olympiad and SIO2 use."""

import posixpath
import re
import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.fingerprints import file_digest
from grader.common.text import natural_key
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import (
    ASSUMED_MIB,
    ASSUMED_SECONDS,
    NO_WAY_TO_MAKE,
    OUTPUT_BYTES,
    Package,
    assumed_limits,
    short_name,
)
from grader.formats.program_sources import find_program, lone_program, solution_at, with_neighbours
from grader.languages import all_languages, languages_for
from grader.task.cases import Case
from grader.task.labels import (
    ACCEPTED,
    ANY,
    FAILED,
    PARTIAL,
    WRONG,
    AuthorSolution,
    Expectation,
    Level,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, Code, ValidatorCall
from grader.task.score_rules import Rounding, Rule, Scoring, Subtask
from grader.task.task import (
    MIB,
    Assumption,
    InputWriter,
    Limits,
    Provenance,
    SolutionRules,
    Stub,
    Task,
)
from grader.task.toolkit import Toolkit
from grader.tasktypes.task_type import Batch

CONTEST_TYPES = ("default", "oi", "oij", "icpc")
# What sinol calls each of our languages.
LANGUAGE_KEYS = {each.suffix[1:]: each for each in all_languages()}
TEST_NAME = re.compile(r"(\D*)(\d{1,6})(\w*)\.in")
# Runs the script in in/ of a copy of the package, where it may build and write what it likes.
SCRIPT_RUNNER = """#!/bin/sh
cp -RL task copy && chmod -R u+wx copy && mkdir copy/in && cd copy/in || exit
if head -n 1 {script} | grep -q '^#!'; then "$PWD"/{script}; else bash {script}; fi || exit
for input in *.in; do [ ! -f "$input" ] || mv -- "$input" ../..; done
"""
HARMLESS = {
    "config.yml": (
        "title_* sinol_latex_compiler sinol_static_tests sinol_total_score sinol_undocumented_*"
        " sinol_expected_scores.*.expected testrun_soc no_outgen"
    )
}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(("doc/*zad-en.pdf", "doc/*zad.pdf", "doc/*zad.tex"), ("public", "dlazaw"))


def recognises(package: Package) -> bool:
    has_tests = any(map(TEST_NAME.fullmatch, package.names_in("in")))
    return has_tests or package.has_folder("prog")


def load(package: Package) -> Task:
    config = package.manifest("config.yml", optional=True)
    name = _task_id(package, config)
    if find_program(package, f"prog/{name}soc"):
        package.refuse(f"it is judged by prog/{name}soc, in a protocol that we lack")
    kind = config["sinol_contest_type"]
    contest = kind.with_value(kind.text("default").lower()).choice(CONTEST_TYPES)
    seconds, memory_bytes = _limits_in([config, _makefile_limits(package)], "", "")
    task = Task(
        name=short_name(Field(None, ""), name),
        type=Batch(),
        limits=Limits(seconds, memory_bytes, OUTPUT_BYTES),
        authors=tuple(_authors(package, config, name, is_scored=contest != "icpc")),
        provenance=Provenance(
            title=(config["title_en"] | config["title"]).text(""), format="sinol"
        ),
        rules=SolutionRules(meant_for_cms=False),
        scoring=Scoring(
            rounding=Rounding.UP, score_mode="max", slow_runs_earn_less=contest == "oi"
        ),
        toolkit=Toolkit(input_validators=partial(_input_validators, package, name)),
    )
    task = _with_library(task, package, config)
    if checker := find_program(package, f"prog/{name}chk"):
        task = replace(
            task, checker=CheckerProgram(_program(package, checker), CheckerProtocol.SINOL)
        )
    if not package.generated and (writer := _input_writer(package, name)):
        config.dismiss()  # it is read again with the tests
        subtasks = (
            Subtask(int(k), v.number())
            for k, v in config["scores"].items().items()
            if k.isdecimal()
        )
        return replace(
            task,
            subtasks=tuple(subtasks),
            input_writer=writer,
            provenance=replace(
                task.provenance,
                assumptions=_assumed_limits([config, _makefile_limits(package)], {"": 0}),
            ),
        )
    task = _with_cases(task, package, config, name)
    if contest == "icpc":
        cases = tuple(replace(case, subtasks=(1,)) for case in task.cases)
        return replace(
            task,
            cases=cases,
            subtasks=(Subtask(1, 100, "all cases", Rule.ALL),),
            scoring=replace(task.scoring, max_score=100),
        )
    return task


def _task_id(package: Package, config: Field) -> str:
    matches = filter(None, map(TEST_NAME.fullmatch, package.names_in("in")))
    writers = (re.match(r"(\w+)ingen\.", each) for each in package.names_in("prog"))
    found = Counter(match[1] for match in (*filter(None, writers), *matches))
    return config["sinol_task_id"].text(found.most_common(1)[0][0] if found else package.root.name)


def _program(package: Package, name: str) -> Code:
    """Read a program. The header oi.h is the same in every package, so some leave it out."""
    code = lone_program(package, name)
    if "oi.h" in package.head(name) and "oi.h" not in code.companions:
        for header in sorted(package.root.parent.glob("*/prog/oi.h"))[:1]:
            if header.is_file() and not header.is_symlink():
                package.warnings.append(f"{package.location} lacks prog/oi.h, so we take {header}")
                return replace(code, companions={**code.companions, "oi.h": header})
    return code


def _input_writer(package: Package, name: str) -> InputWriter | None:
    """Find what writes the inputs. A script goes first, and may use any other program as a tool."""
    script = f"prog/{name}ingen.sh"
    if not package.has(script):
        source = find_program(package, f"prog/{name}ingen")
        return InputWriter(_program(package, source)) if source else None
    runner = Path(tempfile.mkdtemp(dir=package.scratch), "run")
    runner.write_text(SCRIPT_RUNNER.format(script=shlex.quote(f"../{script}")), "utf-8")
    code = with_neighbours(package, script)
    files = {f"task/prog/{each}": path for each, path in code.companions.items()}
    files |= {
        f"task/{each}": package.path(each) for each in (script, "config.yml") if package.has(each)
    }
    has_tests = any(map(TEST_NAME.fullmatch, package.names_in("in")))
    return InputWriter(Code(runner, {**files, "run": runner}), title=script, is_optional=has_tests)


def _input_validators(package: Package, name: str, case: Case, _: int) -> list[ValidatorCall]:
    """Call the validator with the test's file name, from which it takes the group."""
    source = find_program(package, f"prog/{name}inwer")
    return [ValidatorCall(_program(package, source), (f"{case.name}.in",))] if source else []


def _with_cases(task: Task, package: Package, config: Field, name: str) -> Task:
    inputs, places = _inputs(package, name), [config, _makefile_limits(package)]
    groups = {test: 0 if "ocen" in test else int(re.split(r"\D", test)[0]) for test in inputs}
    points = _points(package, config["scores"], sorted(set(groups.values())))
    counted_in = {group: {group} for group in points}
    for group, others in config["subtask_dependencies"].items().items():
        for other in others.each():
            if not (group.isdecimal() and int(group) in points and other.whole() in points):
                other.refuse("names a group that has no test")
            counted_in[other.whole()].add(int(group))
    cases = []
    for test, input_file in inputs.items():
        answer = package.test_file(f"out/{name}{test}.out", NO_WAY_TO_MAKE)
        stored = package.path(f"in/{name}{test}.in")
        if (
            stored != input_file
            and stored.is_file()
            and file_digest(stored) != file_digest(input_file)
        ):
            package.absent[answer] = GraderError(
                f"{package.where(answer.name)} is out of date", "make it again"
            )
        own = _own_limits(places, test, str(groups[test]), task.limits)
        where, its = package.where(f"in/{name}{test}.in"), tuple(sorted(counted_in[groups[test]]))
        cases.append(Case(name + test, where, input_file, answer, its, own_limits=own))
    for key in ("time_limits", "memory_limits", "override_limits"):
        config[key].dismiss()  # those for other languages and for groups with no test
    subtasks = (Subtask(k, v, f"group {k}" if k else "samples") for k, v in points.items())
    return replace(
        task,
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        scoring=replace(task.scoring, max_score=sum(points.values())),
        provenance=replace(task.provenance, assumptions=_assumed_limits(places, groups)),
    )


def _inputs(package: Package, name: str) -> dict[str, Path]:
    """Find the inputs by their names without the task's, such as 1a."""
    files = {
        each: package.test_file(f"in/{each}", NO_WAY_TO_MAKE)
        for each in package.names_in("in")
        if each.endswith(".in")
    }
    written = {path.name: path for path in package.generated.iterdir()} if package.generated else {}
    files |= written
    inputs = {}
    for file in sorted(files, key=natural_key):
        if test := re.fullmatch(rf"{re.escape(name)}(\d{{1,6}}(?:[^\W\d]\w*)?)\.in", file):
            inputs[test[1]] = files[file]
        else:
            package.warnings.append(
                f"{package.where(f'in/{file}')} is not judged; name it as {name}1a.in is"
            )
    for file in package.names_in("out"):  # an answer shows that its input is missing
        test = re.fullmatch(rf"{re.escape(name)}(\d{{1,6}}[a-z]*)\.out", file)
        if test and test[1] not in inputs and "ocen" not in test[1] and not written:
            inputs[test[1]] = package.test_file(f"in/{name}{test[1]}.in", NO_WAY_TO_MAKE)
    return inputs


def _points(package: Package, scores: Field, groups: Sequence[int]) -> dict[int, float]:
    scored = [group for group in groups if group]
    if not scored:
        package.refuse("in/ has no test that earns points", NO_WAY_TO_MAKE)
    points: dict[int, float] = dict.fromkeys(groups, 0)
    if not scores.value:  # the last groups get one more each
        share, left = divmod(100, len(scored))
        return points | {group: share + (at < left) for at, group in enumerate(reversed(scored))}
    for group, stated in scores.items().items():
        if stated.number() and not (group.isdecimal() and int(group) in scored):
            stated.refuse("is for a group that has no test", NO_WAY_TO_MAKE)
    return points | {
        group: scores.items().get(str(group), scores[str(group)]).number() for group in scored
    }


def _makefile_limits(package: Package) -> Field:
    """Read the limits of makefile.in, which older packages have in place of config.yml."""
    text = package.text("makefile.in") if package.has("makefile.in") else ""
    found = dict(re.findall(r"(?m)^(TIME|MEM)LIMIT *= *(\d{1,9})\s", text))
    limits = {
        "time_limit": 1000 * int(found.get("TIME", 0)),
        "memory_limit": int(found.get("MEM", 0)),
    }
    return Field({key: its for key, its in limits.items() if its}, package.where("makefile.in"))


def _assumed_limits(places: Sequence[Field], groups: Mapping[str, int]) -> tuple[Assumption, ...]:
    time, memory = (
        any(not _setting(places, kind, test, str(group)).is_set for test, group in groups.items())
        for kind in ("time", "memory")
    )
    return tuple(replace(each, value=None) for each in assumed_limits(time=time, memory=memory))


def _setting(places: Sequence[Field], kind: str, test: str, group: str) -> Field:
    """Find a limit in the first of `places` that has one: for the test, its group, or all."""
    for place in places:
        special = place[f"{kind}_limits"].items()
        for found in (special.get(test), special.get(group), place[f"{kind}_limit"]):
            if found and found.is_set:
                return found
    return Field(None, "")


def _limits_in(places: Sequence[Field], test: str, group: str) -> tuple[float, int]:
    milliseconds = _setting(places, "time", test, group).number(ASSUMED_SECONDS * 1000, 1, 3.6e6)
    kibibytes = _setting(places, "memory", test, group).number(ASSUMED_MIB * 1024, 1024, 2**30)
    return milliseconds / 1000, int(kibibytes * 1024)


def _own_limits(
    places: Sequence[Field], test: str, group: str, usual: Limits
) -> dict[str, tuple[float, int]]:
    own = {"": _limits_in(places, test, group)}
    for key, overrides in places[0]["override_limits"].items().items():
        if key in LANGUAGE_KEYS:
            # Here, unlike at the top, SIO2 lets a limit for all tests win over those by group.
            for_all = {name: overrides[name].value for name in ("time_limit", "memory_limit")}
            layers = [overrides.with_value(for_all), overrides, *places]
            own[LANGUAGE_KEYS[key].key] = _limits_in(layers, test, group)
    return {} if set(own.values()) == {(usual.cpu_seconds, usual.memory_bytes)} else own


def _with_library(task: Task, package: Package, config: Field) -> Task:
    """Build solutions with the extra files. A source among them is linked only if it is named."""

    def read(names: Sequence[str]) -> dict[str, bytes]:
        return {posixpath.basename(each): package.read(f"prog/{each}", 16 * MIB) for each in names}

    extra = read(config["extra_compilation_files"].words())
    arguments, at_run = config["extra_compilation_args"].items(), config["extra_execution_files"]
    stubs = {}
    for key, language in LANGUAGE_KEYS.items():
        linked = arguments[key].words() if key in arguments else ()
        if flag := next((each for each in linked if each.startswith("-")), None):
            arguments[key].refuse(f"has the option {flag}, and we take only files")
        running = read((at_run[key] if isinstance(at_run.value, dict) else at_run).words())
        files = {
            name: text
            for name, text in extra.items()
            if not languages_for(Path(name))
            or (name.endswith(language.suffixes) and not language.has_parts)
        }
        files |= read(linked) | running
        if any(name.endswith(language.suffixes) for name in files) or (files and not arguments):
            mains = (each for each in linked if re.search(rb"\bmain\s*\(", files.get(each, b"")))
            stubs[language.suffix] = Stub(next(mains, ""), files, is_included=bool(running))
    at_run.dismiss()
    return replace(
        task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(stubs and arguments))
    )


def _authors(
    package: Package, config: Field, name: str, *, is_scored: bool
) -> Iterator[AuthorSolution]:
    scores: Mapping[str, Field] = config["sinol_expected_scores"].items()
    kinds = {
        "": ("correct", ACCEPTED | PARTIAL, ANY, ACCEPTED),
        "s": ("slow", ANY - WRONG, ANY, ANY),
        "b": ("wrong", ANY, FAILED | PARTIAL, ANY),
    }
    for file in package.names_in("prog"):
        match = re.fullmatch(rf"{re.escape(name)}([bs]?)(\d*)(_\w*)?\.\w+", file)
        if not (match and languages_for(Path(file))):
            continue
        is_model = not any(match.groups())
        word, permitted, required, expected = kinds[match[1]]
        expectation = Expectation(word, Level.WHOLE, (), permitted, required, expected)
        if file in scores and (points := scores[file]["points"]).is_set and is_scored:
            word = f"{points.number():g} points"
            expectation = Expectation(word, Level.WHOLE, score=(points.number(), points.number()))
        code = solution_at(package, f"prog/{file}")
        yield AuthorSolution(file, code, word, (expectation,), is_model, is_correct=not match[1])
    config["sinol_expected_scores"].dismiss()
