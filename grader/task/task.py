"""`Task`, the description of a task that every package format is loaded into, and its parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import field, replace
from pathlib import Path

from grader.common.cache import CacheLease
from grader.common.frozen import frozen
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import Checker, CheckerProgram, Comparison, ProgramFiles, SolutionIO
from grader.task.score_rules import Scoring, Subtask
from grader.task.toolkit import Toolkit

MIB = 1 << 20
OWN_TESTS = "own tests"


@frozen
class Limits:
    """The time, memory and size limits for solutions, compilers, checkers and generators."""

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
class TimeLimitRule:
    """How to compute an unstated time limit from the slowest run of a correct solution."""

    factor: float  # the multiplier for the slowest run's CPU time
    step: float = 1.0  # the limit is rounded up to a multiple of this many seconds


@frozen
class GraderFiles:
    """The task's files that are compiled with each solution in one language, such as grader.cpp."""

    driver: str  # the name of the file with the main program, or "" if that is in the solution
    files: Mapping[str, bytes]
    is_included: bool = False  # as in Kattis: the solution keeps its name, and can read the files


@frozen
class Signature:
    """The function that a solution must define, which the task's main program calls."""

    function: str
    arity: int
    header: str  # the C header that declares the function
    declarations: Mapping[str, str]  # the function's declaration, by file suffix


@frozen
class SolutionRules:
    """Which languages a task allows, and which of its files are built into each solution."""

    stubs: Mapping[str, GraderFiles] = field(default_factory=dict)  # by a language's first suffix
    needs_stub: bool = False  # whether a language with no stub is refused
    languages: tuple[str, ...] = ()  # the keys of the allowed languages; empty allows all
    included: tuple[Path, ...] = ()  # copied into the folder of a --cmd or executable solution
    # Files put beside a source in any language while it is built and run. They are not linked.
    shared_files: Mapping[str, bytes] = field(default_factory=dict)
    signature: Signature | None = None  # allows a function as well as a whole program
    pythons: tuple[str, ...] = ("python3",)  # the original judge's interpreters, best first
    strict: bool = False  # whether to refuse what CMS would refuse
    meant_for_cms: bool = True  # whether to warn about what CMS would refuse
    # Whether a judge other than CMS defines ONLINE_JUDGE; None if the judge is unknown.
    judge_defines_macro: bool | None = None
    # Where the original judge looks in a student's folder, such as "sum" for sum.cpp or sum.pas.
    source_path: str = field(default="", compare=False)


@frozen
class Assumption:
    """A setting that the grader had to guess, and that could change a score."""

    key: str  # the task file's key that overrides the guess
    text: str  # a full sentence for the report
    value: object = None  # the value of `key` that states the same guess, if there is one


@frozen
class UnusedFile:
    """A file that looks like a test or a source but was not used, with the reason."""

    path: str
    reason: str
    is_reported: bool = False  # whether a warning, an assumption or a remark names it already


@frozen
class Provenance:
    """The format that a task was loaded from, with the assumptions and warnings from loading it."""

    title: str = ""
    format: str = ""  # such as "Polygon" or "bare tests"
    assumptions: tuple[Assumption, ...] = ()
    defaulted_keys: frozenset[str] = frozenset()  # settings that the task's files do not give
    warnings: tuple[str, ...] = ()
    unused: tuple[UnusedFile, ...] = ()
    headline: str = ""  # why this task was chosen, if the user may not expect it
    user_files: tuple[str, ...] = ()  # the files that were read, which nothing may overwrite
    leases: tuple[CacheLease, ...] = ()  # cache locks that stop generated tests from being pruned
    url: str = ""  # the problem's web page, which is only shown and never fetched


@frozen
class InputWriter:
    """A generator that writes all of a task's inputs in one run.

    The list of cases is unknown until it has run, so the task is loaded again afterwards.
    """

    code: ProgramFiles
    prints: str = ""  # the file name for its stdout, if it prints a list of tests instead of inputs
    title: str = ""  # the package's file name for messages, if `code` is only a wrapper
    is_optional: bool = False  # whether to fall back on the package's existing tests if it fails
    reload: Callable[[Path], "Task"] | None = None  # loads the task, given the output folder


class TaskKind(ABC):
    """What can be known about a task type, such as batch or interactive, without running it.

    The subclass `TaskType` adds the code that runs a case.
    """

    processes = 1  # how many processes of the solution run at once
    can_be_stressed = False  # whether a reference output is enough to judge a new input

    @property
    @abstractmethod
    def name(self) -> str:
        """Return the type's name for reports, such as "batch"."""

    @property
    def is_interactive(self) -> bool:
        """Return whether the solution talks to another program while it runs."""
        return False

    @property
    def unix_only_feature(self) -> str:
        """The feature of this task type that cannot run on Windows, as text for an error, or ""."""
        return ""

    def programs(self) -> dict[str, ProgramFiles]:
        """Return the programs that this task type needs besides a checker, such as "interactor"."""
        return {}


@frozen
class Task:
    """Everything that the grader knows about a task.

    Fields with `compare=False` cannot change a verdict, so they are left out of cache keys.
    """

    name: str  # the short name, which is also that of a solution's Pascal unit or module
    limits: Limits
    type: TaskKind
    subtasks: tuple[Subtask, ...] = ()
    cases: tuple[Case, ...] = ()
    streams: SolutionIO = field(default_factory=SolutionIO)
    checker: Checker = field(default_factory=Comparison)
    time_rule: TimeLimitRule | None = None  # set until the final time limit has been derived
    scoring: Scoring = field(default_factory=Scoring)
    rules: SolutionRules = field(default_factory=SolutionRules)
    toolkit: Toolkit = field(default_factory=Toolkit, compare=False)
    provenance: Provenance = field(default_factory=Provenance, compare=False)
    authors: tuple[AuthorSolution, ...] = field(default=(), compare=False)
    input_writer: InputWriter | None = field(default=None, compare=False)  # set until it has run

    def with_warnings(self, *warnings: str) -> "Task":
        combined = (*self.provenance.warnings, *warnings)
        return replace(self, provenance=replace(self.provenance, warnings=combined))

    def with_unused_files(self, *files: UnusedFile) -> "Task":
        combined = (*self.provenance.unused, *files)
        return replace(self, provenance=replace(self.provenance, unused=combined))

    def with_assumptions(self, *assumptions: Assumption) -> "Task":
        combined = (*self.provenance.assumptions, *assumptions)
        return replace(self, provenance=replace(self.provenance, assumptions=combined))

    @property
    def assumed_keys(self) -> set[str]:
        """The settings that were guessed, as keys of dreaming.yaml, such as "time_limit".

        This includes the keys that dreaming.yaml itself lists under `assumed`.
        """
        keys = {guess.key for guess in self.provenance.assumptions}
        for guess in self.provenance.assumptions:
            if guess.key == "assumed" and isinstance(guess.value, list):
                keys.update(guess.value)
        return keys | ({"checker"} if keys & {"tolerance", "ignore_line_breaks"} else set())

    def without_assumptions(self, *keys: str) -> "Task":
        kept = tuple(guess for guess in self.provenance.assumptions if guess.key not in keys)
        return replace(self, provenance=replace(self.provenance, assumptions=kept))

    def with_limits(self, seconds: float | None, memory_bytes: int | None) -> "Task":
        """Return the task with new limits for all cases and languages. None keeps the old limit."""

        def with_new_limits(case: Case) -> Case:
            if not case.limit_overrides:
                return case
            overrides = {
                language: (seconds or old_seconds, memory_bytes or old_bytes)
                for language, (old_seconds, old_bytes) in case.limit_overrides.items()
            }
            return replace(case, limit_overrides={} if seconds and memory_bytes else overrides)

        limits = replace(
            self.limits,
            cpu_seconds=seconds or self.limits.cpu_seconds,
            memory_bytes=memory_bytes or self.limits.memory_bytes,
        )
        corrected = {"time_limit": seconds, "memory_limit": memory_bytes}
        return replace(
            self,
            limits=limits,
            cases=tuple(map(with_new_limits, self.cases)),
            time_rule=None if seconds else self.time_rule,
        ).without_assumptions(*filter(corrected.get, corrected))

    def with_case_limits(self, case: Case, language: str) -> "Task":
        """Return the task with the limits that apply to this case and language."""
        override = case.limit_overrides.get(language) or case.limit_overrides.get("")
        if not override:
            return self
        seconds, memory_bytes = override
        limits = replace(self.limits, cpu_seconds=seconds, memory_bytes=memory_bytes)
        return replace(self, limits=limits)

    def primary_subtask_id(self, case: Case) -> int:
        """Return the id of the case's first subtask with points, or else its lowest subtask id."""
        scored = (
            subtask.id
            for subtask in self.subtasks
            if subtask.points and subtask.id in case.subtasks
        )
        return next(scored, min(case.subtasks, default=0))

    def subtask_to_shrink_in(self, case: Case) -> int:
        """Return the id of the subtask whose constraints a shrunk copy of this case must obey."""
        return (
            max(case.subtasks)
            if self.toolkit.last_subtask_is_loosest
            else self.primary_subtask_id(case)
        )

    @property
    def uses_contestant_tests(self) -> bool:
        """Whether the cases are files that a contestant keeps beside a source, such as a_1.in."""
        return self.provenance.format == OWN_TESTS

    @property
    def defines_online_judge(self) -> bool | None:
        """Whether solutions are compiled with ONLINE_JUDGE. None means to decide for each source.

        Contestants use this macro to skip code that opens their local test files. That is right if
        the task uses stdin and stdout. If the task uses named files, the macro could skip opening
        those too, so it is defined only if the task's original judge defines it.
        """
        if self.rules.strict or self.rules.judge_defines_macro is False:
            return False
        if self.streams.stdin and self.streams.stdout:
            return True
        return False if self.rules.meant_for_cms else self.rules.judge_defines_macro

    @property
    def title(self) -> str:
        return self.provenance.title or self.name

    @property
    def accepts_output_files(self) -> bool:
        return any(case.output_names for case in self.cases)

    @property
    def is_output_only(self) -> bool:
        return self.accepts_output_files and all(case.output_only for case in self.cases)

    @property
    def programs(self) -> dict[str, ProgramFiles]:
        """The task's own programs, keyed by "checker", "interactor" and so on."""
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
        return f"{self.type.name} and output" if self.accepts_output_files else self.type.name
