"""All that the grader is told about a task, whatever its source."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import field, replace
from pathlib import Path

from grader.common.cache import CacheLease
from grader.common.frozen import frozen
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import Checker, CheckerProgram, Code, Comparison, Streams
from grader.task.score_rules import Scoring, Subtask
from grader.task.toolkit import Toolkit

MIB = 1 << 20
OWN_TESTS = "own tests"


@frozen
class Limits:
    """What one run, one build step, and each of the task's own programs may use."""

    cpu_seconds: float
    memory_bytes: int
    output_bytes: int = 16 * MIB
    compile_seconds: float = 20.0
    checker_seconds: float = 15.0
    compile_bytes: int = 2048 * MIB
    source_bytes: int | None = None  # None allows a source of any size
    time_origin: str = field(default="", compare=False)  # how an unstated time limit was derived
    generator_seconds: float = field(default=60.0, compare=False)

    @property
    def wall_seconds(self) -> float:
        return 2 * self.cpu_seconds + 1


@frozen
class TimeRule:
    """How to derive a time limit from the slowest accepted run."""

    factor: float  # what that run's time is multiplied by
    step: float = 1.0  # the limit is rounded up to a multiple of so many seconds


@frozen
class Stub:
    """Files that are built with each solution in one language."""

    driver: str  # the name of the file with the main program, or "" if the solution has that
    files: Mapping[str, bytes]
    is_included: bool = False  # as in Kattis: the solution keeps its name, and can read the files


@frozen
class Signature:
    """The function that the drivers call."""

    function: str
    arity: int
    header: str  # the C header that declares the function
    declarations: Mapping[str, str]  # the function's heading, by a language's suffix


@frozen
class SolutionRules:
    """What a solution must look like, and what it is built with."""

    stubs: Mapping[str, Stub] = field(default_factory=dict)  # by a language's first suffix
    needs_stub: bool = False  # whether a language with no stub is refused
    languages: tuple[str, ...] = ()  # the keys of the allowed languages; none allows all
    included: tuple[Path, ...] = ()  # copied into the folder of a --cmd or executable solution
    # Files that lie beside a source in any language as it is built and run, and are not linked.
    shared_files: Mapping[str, bytes] = field(default_factory=dict)
    signature: Signature | None = None  # allows a function as well as a whole program
    pythons: tuple[str, ...] = ("python3",)  # the interpreters of the task's judge, best first
    strict: bool = False  # whether to refuse what CMS would refuse
    meant_for_cms: bool = True  # whether to note what CMS would refuse
    # Whether a judge other than CMS defines ONLINE_JUDGE; None if the judge is unknown.
    judge_defines_macro: bool | None = None


@frozen
class Assumption:
    """A guess that could change a score."""

    key: str  # the key of the task file that corrects the guess
    text: str  # a whole sentence
    value: object = None  # what the key must say to make the same guess, if the key can


@frozen
class UnusedFile:
    """A file that looks like a test or a source, and that is not used."""

    path: str
    reason: str
    is_reported: bool = False  # whether a warning, an assumption or a remark names it already


@frozen
class Provenance:
    """Where a task came from, and what the user should know of how it was read."""

    title: str = ""
    format: str = ""  # such as "Polygon" or "bare tests"
    assumptions: tuple[Assumption, ...] = ()
    defaults: frozenset[str] = frozenset()  # the task file's keys that the download leaves unsaid
    warnings: tuple[str, ...] = ()
    unused: tuple[UnusedFile, ...] = ()
    headline: str = ""  # why this task was chosen, if the user may not expect it
    user_files: tuple[str, ...] = ()  # the files that were read, which nothing may overwrite
    leases: tuple[CacheLease, ...] = ()  # cache locks that stop generated tests from being pruned


@frozen
class InputWriter:
    """A generator that names the inputs itself."""

    code: Code
    prints: str = ""  # the name to keep its output under, if it prints a list and writes no input
    title: str = ""  # the package's own file, if `code` only starts that
    is_optional: bool = False  # whether the package's own tests may do, should it fail
    reload: Callable[[Path], "Task"] | None = None  # reads the task again, given what was written


class TaskKind(ABC):
    """What is known of a task type without running anything."""

    processes = 1  # how many processes of the solution run at once
    can_be_stressed = False  # whether a right output is all that judging a new input takes

    @property
    @abstractmethod
    def name(self) -> str:
        """Return what reports call the type."""

    @property
    def is_interactive(self) -> bool:
        """Tell whether the solution talks to another program while it runs."""
        return False

    @property
    def unix_only(self) -> str:
        """Name what of the type Windows cannot run, or return ""."""
        return ""

    def programs(self) -> dict[str, Code]:
        """Return the programs that the type needs beside the task's checker, by their roles."""
        return {}


@frozen
class Task:
    """All that the grader knows of a task. What changes no verdict is left out of cache keys."""

    name: str  # the short name, which solutions' units and modules go by
    limits: Limits
    type: TaskKind
    subtasks: tuple[Subtask, ...] = ()
    cases: tuple[Case, ...] = ()
    streams: Streams = field(default_factory=Streams)
    checker: Checker = field(default_factory=Comparison)
    time_rule: TimeRule | None = None  # set while the time limit is yet to be derived
    scoring: Scoring = field(default_factory=Scoring)
    rules: SolutionRules = field(default_factory=SolutionRules)
    toolkit: Toolkit = field(default_factory=Toolkit, compare=False)
    provenance: Provenance = field(default_factory=Provenance, compare=False)
    authors: tuple[AuthorSolution, ...] = field(default=(), compare=False)
    input_writer: InputWriter | None = field(default=None, compare=False)  # set until it has run

    def with_warnings(self, *warnings: str) -> "Task":
        every = (*self.provenance.warnings, *warnings)
        return replace(self, provenance=replace(self.provenance, warnings=every))

    def with_unused(self, *files: UnusedFile) -> "Task":
        every = (*self.provenance.unused, *files)
        return replace(self, provenance=replace(self.provenance, unused=every))

    def with_assumptions(self, *assumptions: Assumption) -> "Task":
        every = (*self.provenance.assumptions, *assumptions)
        return replace(self, provenance=replace(self.provenance, assumptions=every))

    @property
    def assumed_keys(self) -> set[str]:
        """Return the task file's keys that are guesses, of ours or left in a task file."""
        keys = {each.key for each in self.provenance.assumptions}
        for each in self.provenance.assumptions:
            if each.key == "assumed" and isinstance(each.value, list):
                keys.update(each.value)
        return keys | ({"checker"} if keys & {"tolerance", "ignore_line_breaks"} else set())

    def without_assumptions(self, *keys: str) -> "Task":
        kept = tuple(each for each in self.provenance.assumptions if each.key not in keys)
        return replace(self, provenance=replace(self.provenance, assumptions=kept))

    def with_limits(self, seconds: float | None, memory_bytes: int | None) -> "Task":
        """Set either limit for every case and language. None leaves one as it is."""

        def limited(case: Case) -> Case:
            own = {
                language: (seconds or its[0], memory_bytes or its[1])
                for language, its in case.own_limits.items()
            }
            return (
                replace(case, own_limits={} if seconds and memory_bytes else own) if own else case
            )

        limits = replace(
            self.limits,
            cpu_seconds=seconds or self.limits.cpu_seconds,
            memory_bytes=memory_bytes or self.limits.memory_bytes,
        )
        corrected = {"time_limit": seconds, "memory_limit": memory_bytes}
        return replace(
            self,
            limits=limits,
            cases=tuple(map(limited, self.cases)),
            time_rule=None if seconds else self.time_rule,
        ).without_assumptions(*filter(corrected.get, corrected))

    def with_case_limits(self, case: Case, language: str) -> "Task":
        """Return the task under the limits that hold for that case and language."""
        own = case.own_limits.get(language) or case.own_limits.get("")
        if not own:
            return self
        return replace(self, limits=replace(self.limits, cpu_seconds=own[0], memory_bytes=own[1]))

    def own_subtask(self, case: Case) -> int:
        """Return the first subtask that a case earns points in, or else its first of any kind."""
        scored = (each.id for each in self.subtasks if each.points and each.id in case.subtasks)
        return next(scored, min(case.subtasks, default=0))

    def subtask_to_shrink_in(self, case: Case) -> int:
        """Return the subtask whose condition an input that is shrunk from the case must keep."""
        return max(case.subtasks) if self.toolkit.subtasks_widen else self.own_subtask(case)

    @property
    def is_own(self) -> bool:
        """Tell whether the cases are those that lie beside a contestant's source."""
        return self.provenance.format == OWN_TESTS

    @property
    def defines_online_judge(self) -> bool | None:
        """Tell whether solutions are built with ONLINE_JUDGE. None leaves that to each source.

        With the standard streams, the macro only turns a contestant's local files off. With named
        files it may turn the task's files off, so it is defined only if the task's judge does so.
        """
        if self.rules.strict:
            return False
        if self.streams.stdin and self.streams.stdout:
            return True
        return False if self.rules.meant_for_cms else self.rules.judge_defines_macro

    @property
    def title(self) -> str:
        return self.provenance.title or self.name

    @property
    def takes_outputs(self) -> bool:
        return any(case.output_names for case in self.cases)

    @property
    def is_output_only(self) -> bool:
        return self.takes_outputs and all(case.output_only for case in self.cases)

    @property
    def programs(self) -> dict[str, Code]:
        """Return the task's own programs, which are built before any case runs, by their roles."""
        programs = self.type.programs()
        if isinstance(self.checker, CheckerProgram):
            programs = {"checker": self.checker.code} | programs
        if self.scoring.tree and self.scoring.tree.grader:
            programs["grader"] = self.scoring.tree.grader
        return programs

    @property
    def type_name(self) -> str:
        if self.is_output_only:
            return "output-only"
        return f"{self.type.name} and output" if self.takes_outputs else self.type.name
