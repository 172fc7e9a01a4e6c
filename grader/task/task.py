"""All that the grader is told about a task, whatever its source."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING

from grader.cache import CacheLease
from grader.task.groups import GroupTree
from grader.task.labels import AuthorSolution
from grader.task.parts import Drawing, Generator, ReferenceSolver, Shrinker, Validator
from grader.task.programs import Checker, CheckerProgram, Code, LineComparison, Streams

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
    `arguments` and the contents of `files` go to the solution.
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

    @property
    def size(self) -> int:
        return self.input.stat().st_size

    def read_input(self) -> bytes:
        return self.input.read_bytes()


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
class Task:
    """All that the grader knows of a task.

    `name` is the short one, which solutions' units and modules go by.

    `stubs` are keyed by a language's first suffix. A task that `needs_stub` takes only their
    languages. With a `signature`, a solution is judged in whichever form it has. One that we do not
    build, and so has no stub, finds the `included` files in its folder. `languages` are the keys of
    the only ones that it allows, if it names any.

    Points add up by `tree` if there is one, else by each subtask's rule and then by `rule`.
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
    score_mode: str = "max_subtask"
    time_rule: TimeRule | None = None
    strict: bool = False
    meant_for_cms: bool = True

    # From here on, nothing changes a verdict, so it is left out of comparisons and cache keys.
    authors: tuple[AuthorSolution, ...] = field(default=(), compare=False)
    validator: Validator | None = field(default=None, compare=False)
    reference: ReferenceSolver | None = field(default=None, compare=False)
    generator: Generator | None = field(default=None, compare=False)
    shrinker: Shrinker | None = field(default=None, compare=False)
    drawing: Drawing | None = field(default=None, compare=False)
    # Whether its cases' names hint at the solution.
    names_are_spoilers: bool = field(default=False, compare=False)
    # The user's files that it was read from, which nothing may overwrite.
    user_files: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    # Keeps its cases in the cache, if they lie there.
    lease: CacheLease | None = field(default=None, compare=False)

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
