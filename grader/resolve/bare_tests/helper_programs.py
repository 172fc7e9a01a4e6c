"""Finding the checker, grader, manager or interactor that lies beside bare tests."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from grader.common import vocabulary
from grader.common.text import listed
from grader.common.vocabulary import is_word
from grader.formats.package import Package
from grader.formats.program_sources import lone_program
from grader.formats.registry import TASK_FILE
from grader.formats.roles import folders_of, head_of, is_in_kit, opens_pipes_by_name, words_of
from grader.languages import fastest_first, languages_for
from grader.languages.build_folder import RUNNABLE_STARTS
from grader.languages.outline import COMMENT_OR_LITERAL, without_comments
from grader.resolve.bare_tests.splitting import TaskTests
from grader.resolve.matching import name_key
from grader.resolve.task_file.applying import Question, TaskFile
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Assumption

READS_THREE_FILES = (
    r"argv\s*\[\s*3|\w+,\s*\w+,\s*\w+\)?\s*=.*argv|argv\[[12]:4]|args\s*\[\s*2|(?i:paramstr\(3)"
)
CHECKS_WITH_A_LIBRARY = r"register(TestlibCmd|Checker)|init_io\s*\("
PYTHON_COMMENT_OR_LITERAL = re.compile(
    r"#[^\n]*|(\"{3}|'{3}).*?(?:\1|\Z)|([\"'])(?:\\.|(?!\2)[^\\\n])*\2?", re.DOTALL
)
# A literal that follows this is compared with something or names a header, so it is no message.
BEFORE_COMPARED_TEXT = r"(?:[=!]=|\binclude|\bin\s*[(\[{][^)\]}]*|(?:cmp|equals)\w*\([^()]*)\s*$"


def infer_programs(
    package: Package, files: Sequence[str], tests: TaskTests, given: TaskFile, *, has_answers: bool
) -> Iterator[Assumption]:
    """Yield a guess for each program that the task file does not name."""
    task = name_key(tests.name or package.root.name)
    helpers = [path for path in files if not _is_solution_named_for(task, package, path)]
    finder = _Finder(package, helpers, tests.home)
    talker = None
    if not given.has("manager", "interactor"):
        talker = finder.one("manager", finder.named(vocabulary.MANAGER))
        if talker:
            yield Assumption("manager", f"Solutions talk with the manager {talker}.", talker)
        elif talker := finder.one("interactor", finder.interactors(has_answers=has_answers)):
            yield Assumption("interactor", f"Solutions talk with the interactor {talker}.", talker)
    manager = talker if talker and "manager" in Path(talker).stem.lower() else None
    drivers = [] if given.has("grader") else finder.drivers(prefers_stub=bool(manager))
    if drivers:
        yield Assumption("grader", f"Solutions are built with {listed(drivers)}.", drivers)
    if manager:
        yield from _how_the_manager_talks(finder, manager, drivers, given)
    if talker or given.has("checker", "tolerance", "manager", "interactor"):
        return
    if checkers := finder.checkers(but=drivers):
        checker, *copies = checkers
        text = f"Outputs are checked by {checker}."
        text += f" We take {listed(copies)} for the same checker." if copies else ""
        yield Assumption("checker", text, checker)


def _is_solution_named_for(task: str, package: Package, path: str) -> bool:
    """Tell whether a source solves a task that is called, say, manager, and is no manager."""
    if name_key(Path(path).stem) != task or not languages_for(Path(path)):
        return False
    return not re.search(r'argv|args\s*\[|(?i:paramstr)|#\s*include\s*"', head_of(package, path))


def validators_among(package: Package, files: Sequence[str]) -> list[str]:
    """List the sources that testlib or their folder marks as validators of inputs."""
    return [
        name
        for name in files
        if languages_for(Path(name))
        and (
            re.search(r"(^|/)input(_format)?_validators?/", name)
            or re.search(r"registerValidation\s*\(", head_of(package, name))
        )
    ]


def input_validators(
    package: Package, files: Sequence[str], _case: Case, _subtask: int
) -> list[ValidatorCall]:
    found = validators_among(package, files)
    if len(found) > 1:
        package.refuse(f"its validator may be {' or '.join(found[:4])}")
    return [ValidatorCall(lone_program(package, name), accepts=None) for name in found]


def _how_the_manager_talks(
    finder: "_Finder", manager: str, drivers: Sequence[str], given: TaskFile
) -> Iterator[Assumption]:
    text = finder.text(manager)
    stated = re.search(
        r'registerManager\s*\(\s*"[^"]*"\s*,\s*(\d+)|(?i:num_?processes)\s*=\s*(\d+)', text
    )
    arguments = [
        int(each) for each in re.findall(r"argv\s*\[\s*(\d{1,2})\s*]", finder.code(manager))
    ]
    count = int(stated[1] or stated[2]) if stated else max(1, max(arguments, default=0) // 2)
    if not given.has("processes"):
        yield Assumption("processes", f"The manager talks with {count} of its processes.", count)
    by_name = any(opens_pipes_by_name(finder.code(each)) for each in drivers)
    if not given.has("user_io"):
        way = "pipes named as its arguments" if by_name else "its standard streams"
        yield Assumption("user_io", f"It does so over {way}.", "fifo_io" if by_name else "std_io")


def _speed_rank(name: str) -> list[int]:
    return [*map(fastest_first().index, languages_for(Path(name))), 99]


class _Finder:
    def __init__(self, package: Package, files: Sequence[str], home: str) -> None:
        self._package = package
        self._home = home
        self._sources = [name for name in files if languages_for(Path(name))]
        self._unnamed = [
            name for name in files if not Path(name).suffix and not is_in_kit(name, self._home)
        ]
        self._windows = [
            name
            for name in files
            if name.lower().endswith(".exe") and not is_in_kit(name, self._home)
        ]

    def _ask(self, cause: str, remedy: str, key: str, *values: object) -> NoReturn:
        raise Question(f"{self._package.location}: {cause}", remedy, key, values)

    def text(self, name: str) -> str:
        return head_of(self._package, name)

    def code(self, name: str) -> str:
        """Read a source, and leave out its comments and literals unless it is in Python."""
        text = self.text(name)
        return text if name.endswith(".py") else without_comments(text.encode())

    def named(self, pattern: str) -> list[str]:
        """List the sources with such a word in their names, or else the executables."""

        def fits(name: str) -> bool:
            return any(re.fullmatch(rf"(?:{pattern})\d*", word) for word in words_of(name))

        sources = [name for name in self._sources if fits(name) and not is_in_kit(name, self._home)]
        return sources or [name for name in self._unnamed if fits(name) and self._can_run(name)]

    def _can_run(self, name: str) -> bool:
        holder, inner = self._package.holder(name)
        if not holder.has(inner):
            return False
        with holder.path(inner).open("rb") as file:
            return file.read(4).startswith(RUNNABLE_STARTS)

    def one(self, role: str, names: Sequence[str]) -> str | None:
        """Choose among copies and translations of one program, or refuse to choose."""
        ranked = sorted(names, key=_speed_rank)
        distinct = {self.text(name): name for name in reversed(ranked)}
        if len({posixpath.splitext(name)[0] for name in distinct.values()}) > 1:
            self._ask(
                f"its {role} may be {' or '.join(ranked[:4])}",
                f"name one as {role} in {TASK_FILE}",
                role,
                *ranked[:4],
            )
        return ranked[0] if ranked else None

    def interactors(self, *, has_answers: bool) -> list[str]:
        found = self.named(vocabulary.INTERACTOR)
        found = found or [
            name
            for name in self._sources
            if not is_in_kit(name, self._home) and "registerInteraction(argc" in self.text(name)
        ]
        return found or ([] if has_answers else self._output_validators())

    def _output_validators(self) -> list[str]:
        inside = (name for name in self._sources if re.search(r"(^|/)output_validators?/", name))
        return [name for name in inside if re.search(r"\bmain\b|argv", self.text(name))]

    def drivers(self, *, prefers_stub: bool) -> list[str]:
        """Find the real grader in each language. The one that contestants got is never it."""
        found = [
            name
            for name in self._sources
            if not set(vocabulary.GRADER).isdisjoint(words_of(name)) and self._is_driver(name)
        ]
        real = [name for name in found if not self._is_public(name)]
        if found and not real:
            self._ask(
                f"it has only the sample grader {found[0]}, which may not read the real tests",
                f"if it does, name it as grader in {TASK_FILE}",
                "grader",
                found[:1],
            )
        stubs = [name for name in real if "stub" in words_of(name)]
        real = (stubs if prefers_stub else [name for name in real if name not in stubs]) or real
        by_language = {
            each.key: [n for n in real if each in languages_for(Path(n))]
            for each in fastest_first()
        }
        return list(
            dict.fromkeys(filter(None, (self.one("grader", its) for its in by_language.values())))
        )

    def _is_driver(self, name: str) -> bool:
        text = self.text(name)
        is_a_script = re.search(r"subprocess|os\.system|\bsystem\s*\(", text)
        checks = re.search(CHECKS_WITH_A_LIBRARY, text) or (
            re.search(READS_THREE_FILES, text)
            and "stub" not in words_of(name)
            and '#include "' not in text
        )
        return not (is_a_script or checks)

    def _is_public(self, name: str) -> bool:
        words = [*words_of(name), *folders_of(name, self._home)]
        says_so = re.search(r"(?i)(sample|example|public) grader", self.text(name)[:400])
        return (
            is_in_kit(name, self._home)
            or bool(says_so)
            or any(is_word(vocabulary.SAMPLE_GRADER, each) for each in words)
        )

    def _one_checker(self, names: Sequence[str]) -> list[str]:
        """Return the checker to use and then its copies, or refuse to choose between checkers.

        Copies differ in the language of their messages, as checker_en.cpp and checker_hr.cpp do,
        or in their programming language, as cpp/checker.cpp and python/checker.py do.
        """
        ranked = sorted(names, key=lambda name: (_speed_rank(name), "en" not in words_of(name)))
        originals = list({self._logic(name): name for name in reversed(ranked)}.values())[::-1]
        stems = {Path(name).stem.lower() for name in originals}
        languages = {tuple(_speed_rank(name)) for name in originals}
        if len(stems) > 1 or len(languages) < len(originals):
            self.one("checker", originals)  # asks, unless only their suffixes differ
        return ranked

    def _logic(self, name: str) -> tuple[str, ...]:
        """Return a source's tokens, without its comments and the text of its messages."""
        text = self.text(name)
        if not languages_for(Path(name)):
            return (text,)
        pattern = PYTHON_COMMENT_OR_LITERAL if name.endswith(".py") else COMMENT_OR_LITERAL

        def blanked(match: re.Match[str]) -> str:
            if match[0].startswith(("#", "/")):
                return " "
            before = text[max(0, match.start() - 40) : match.start()]
            is_logic = (
                not re.search(r"[^\W\d]{2}", match[0])
                or re.search(BEFORE_COMPARED_TEXT, before)
                or re.match(r"\s*[=!]=", text[match.end() : match.end() + 10])
            )
            return match[0] if is_logic else '""'

        return tuple(re.findall(r"\w+|\S", pattern.sub(blanked, text)))

    def checkers(self, but: Sequence[str]) -> list[str]:
        """List the task's checker and then its copies. The list is empty if there is none."""

        def speaks(name: str) -> bool:
            text = self.code(name)
            if re.search(CHECKS_WITH_A_LIBRARY, text) or not languages_for(Path(name)):
                return True
            return bool(re.search(READS_THREE_FILES, text)) and not re.search(
                r"argv\s*\[\s*[4-9]|subprocess", text
            )

        sure = [
            name
            for name in self.named(vocabulary.CHECKER)
            if "registerValidation" not in self.text(name)
        ]
        sure += (name for name in self._output_validators() if name not in sure)
        maybe = [
            name
            for name in self.named(vocabulary.POSSIBLE_CHECKER)
            if name not in but and languages_for(Path(name))
        ]
        maybe += (
            name
            for name in self._sources
            if is_word(vocabulary.CHECKER_FOLDER, Path(name).parent.name)
        )
        if usable := list(filter(speaks, sure)) or list(filter(speaks, dict.fromkeys(maybe))):
            return self._one_checker(usable)
        sure += (name for name in self._windows if is_word(vocabulary.CHECKER, Path(name).stem))
        if sure:
            self._ask(
                f"{sure[0]} seems to be its checker, in a form that we cannot run",
                f"to compare outputs with the answers instead, write checker: none in {TASK_FILE}",
                "checker",
                "none",
            )
        return []
