"""All that the grader is told about a task, whatever its source."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING

from grader.cache import CacheLease
from grader.task.labels import AuthorSolution
from grader.task.programs import (
    Checker,
    CheckerProgram,
    Code,
    LineComparison,
    Streams,
    ValidatorCall,
)
from grader.task.recipes import InputWriter, Recipe
from grader.task.scoring import GroupTree
from grader.task.toolkit import Drawing, Generator, ReferenceSolver, Shrinker, Validator

if TYPE_CHECKING:
    from grader.tasktypes.base import TaskType

MIB = 1 << 20


@dataclass(frozen=True)
class Limits:
    """What one run, one build step, and a checker or other program of the task's own may use.

    `source_bytes` is None if a source may have any size. `time_origin` tells how the time limit
    was found, where the task states none.
    """

    cpu_seconds: float
    memory_bytes: int
    output_bytes: int = 16 * MIB
    compile_seconds: float = 20.0
    checker_seconds: float = 15.0
    compile_bytes: int = 2048 * MIB
    source_bytes: int | None = None
    time_origin: str = field(default="", compare=False)
    generator_seconds: float = field(default=60.0, compare=False)

    @property
    def wall_seconds(self) -> float:
        return 2 * self.cpu_seconds + 1


@dataclass(frozen=True)
class TimeRule:
    """The time limit is the slowest accepted run times `factor`, rounded up to a `step`."""

    factor: float
    step: float = 1.0


class Rule(Enum):
    """How the parts of a score make the whole."""

    ALL = "all or nothing"
    MIN = "the worst part"
    PRODUCT = "the parts multiplied"
    SUM = "the parts added"


class Rounding(Enum):
    """How a judge that deals in whole points rounds each part of a score."""

    UP = "up"
    DOWN = "down, after the percentage is rounded down"


@dataclass(frozen=True)
class FullPass:
    """Passing every subtask earns the whole score, less a `penalty` if the `extra` one fails."""

    extra: int | None
    penalty: float


@dataclass(frozen=True)
class Subtask:
    """A group of cases, which earns nothing unless the subtasks that it `requires` pass."""

    id: int
    points: float
    name: str = ""
    rule: Rule = Rule.MIN
    requires: tuple[int, ...] = ()
    condition: str = ""


@dataclass(frozen=True)
class Case:
    """One input with its answer.

    `location` is where the user keeps the input. `worth` is its own points, if it has any. One
    that `is_pass_fail` cannot earn a part of them.

    A file under one of `output_names` may be handed in for it, and must be if it is `output_only`.
    `arguments` and the contents of `files` go to the solution. `own_limits` are seconds and bytes
    that replace the task's, by a language's key, or under "" for any other language.

    A session makes its input if it has a `recipe`, and its answer if it `needs_answer`. Both must
    then have any SHA-256 `digests`. `absence` says why it cannot be judged, if a file is missing.
    """

    name: str
    location: str = field(compare=False)
    input: Path
    answer: Path
    subtasks: tuple[int, ...]
    worth: float | None = None
    checker_arguments: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()
    files: Path | None = None
    output_names: tuple[str, ...] = ()
    output_only: bool = False
    is_pass_fail: bool = False
    own_limits: Mapping[str, tuple[float, int]] = field(default_factory=dict, hash=False)
    recipe: Recipe | None = None
    needs_answer: bool = False
    digests: tuple[str, str] = ("", "")
    absence: str = field(default="", compare=False)

    @property
    def size(self) -> int:
        return 0 if self.absence else self.input.stat().st_size

    def matches(self, glob: str) -> bool:
        """Tell whether a glob matches its name, the last part of that, or its input's file."""
        names = (self.name, self.name.rpartition("/")[2], self.location.rpartition("/")[2])
        return any(name == glob or fnmatchcase(name, glob) for name in names)

    def read_input(self) -> bytes:
        return self.input.read_bytes()


# Lists the validators of a case in one of its subtasks, or raises `GraderError` if it cannot.
InputValidators = Callable[[Case, int], Sequence[ValidatorCall]]


@dataclass(frozen=True)
class Stub:
    """Files that are built with each solution in one language.

    `driver` is the one with the main program, or "". It finds the solution under the task's name.

    If it `is_included`, as in Kattis, the solution keeps its own name, and can read these files
    while it runs.
    """

    driver: str
    files: Mapping[str, bytes]
    is_included: bool = False


@dataclass(frozen=True)
class Signature:
    """The function that the drivers call. `declarations` gives its heading, by suffix."""

    function: str
    arity: int
    header: str
    declarations: Mapping[str, str]


@dataclass(frozen=True)
class Assumption:
    """A guess, as a sentence, with the `key` of the task file that corrects it.

    `value` is what that key would have to say to make the same guess, if it can.
    """

    key: str
    text: str
    value: object = None


@dataclass(frozen=True)
class Task:
    """All that the grader knows of a task.

    `name` is the short one, which solutions' units and modules go by.

    `stubs` are keyed by a language's first suffix. A task that `needs_stub` takes only their
    languages. With a `signature`, a solution is judged in whichever form it has. One that we do not
    build, and so has no stub, finds the `included` files in its folder. `languages` are the keys of
    the only ones that it allows, if it names any.

    Points add up by `tree` if there is one, else by each subtask's rule and then by `rule`.
    If `slow_runs_earn_less`, a case's points fall from half of the time limit on.
    `score_mode` is CMS's word for which of a contestant's attempts count.
    `pythons` are the interpreters of the task's own judge, best first.

    If `strict`, what CMS would refuse is refused. Otherwise it is noted, if `meant_for_cms`.
    """

    name: str
    limits: Limits
    type: "TaskType"
    title: str = ""
    format: str = ""
    subtasks: tuple[Subtask, ...] = ()
    cases: tuple[Case, ...] = ()
    streams: Streams = field(default_factory=Streams)
    checker: Checker = field(default_factory=LineComparison)
    stubs: Mapping[str, Stub] = field(default_factory=dict)
    needs_stub: bool = False
    languages: tuple[str, ...] = ()
    included: tuple[Path, ...] = ()
    signature: Signature | None = None
    pythons: tuple[str, ...] = ("python3",)
    tree: GroupTree | None = None
    rule: Rule = Rule.SUM
    max_score: float = 100
    decimals: int = 2
    rounding: Rounding | None = None
    full_pass: FullPass | None = None
    slow_runs_earn_less: bool = False
    score_mode: str = "max_subtask"
    time_rule: TimeRule | None = None
    strict: bool = False
    meant_for_cms: bool = True

    # From here on, nothing changes a verdict, so it is left out of comparisons and cache keys.
    authors: tuple[AuthorSolution, ...] = field(default=(), compare=False)
    validator: Validator | None = field(default=None, compare=False)
    # A package's own, which are looked for only on use, so that no fault of theirs stops a grading.
    input_validators: InputValidators | None = field(default=None, compare=False)
    reference: ReferenceSolver | None = field(default=None, compare=False)
    generator: Generator | None = field(default=None, compare=False)
    shrinker: Shrinker | None = field(default=None, compare=False)
    drawing: Drawing | None = field(default=None, compare=False)
    # Whether its cases' names hint at the solution.
    names_are_spoilers: bool = field(default=False, compare=False)
    # The user's files that it was read from, which nothing may overwrite.
    user_files: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    assumptions: tuple[Assumption, ...] = field(default=(), compare=False)
    input_writer: InputWriter | None = field(default=None, compare=False)
    # They keep its cases in the cache, if those lie there.
    leases: tuple[CacheLease, ...] = field(default=(), compare=False)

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
            assumptions=tuple(each for each in self.assumptions if not corrected.get(each.key)),
        )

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

    @property
    def takes_outputs(self) -> bool:
        return any(case.output_names for case in self.cases)

    @property
    def is_output_only(self) -> bool:
        return self.takes_outputs and all(case.output_only for case in self.cases)

    @property
    def programs(self) -> dict[str, Code]:
        """Its own programs, which must be built before any case is judged, by their roles."""
        programs = self.type.programs()
        if isinstance(self.checker, CheckerProgram):
            programs = {"checker": self.checker.code} | programs
        if self.tree and self.tree.grader:
            programs["grader"] = self.tree.grader
        return programs

    @property
    def type_name(self) -> str:
        if self.is_output_only:
            return "output-only"
        return f"{self.type.name} and output" if self.takes_outputs else self.type.name
