"""A task's ways to check, answer, make, shrink and draw its inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import without_bom
from grader.task.cases import Case
from grader.task.programs import ValidatorCall

# Above this size, as a shrinker measures it, an input is too large to understand at a glance.
LARGE_SIZE = 100


class InvalidInputError(GraderError):
    """An input breaks the task's rules."""


class CannotShrinkError(GraderError):
    """A validator or a reference is missing. The remedy says what would supply it."""


@frozen
class ValidInput:
    """An input that a validator accepted."""

    text: bytes  # in the contest's exact layout
    subtasks: tuple[int, ...]  # those whose condition the input meets


@frozen
class Validator:
    """A function that checks inputs."""

    classify: Callable[[bytes], ValidInput]  # raises `ValueError` with the cause
    revision: str  # the cache key of the results, which must change whenever they could


@frozen
class ReferenceSolver:
    """A function that answers any valid input."""

    answer: Callable[[bytes], bytes]
    script: Callable[[], bytes]  # returns the same solver as a Python program


@frozen
class Generator:
    """Functions that make inputs."""

    random_inputs: Callable[[int, int], Iterator[bytes]]  # endless, for a seed and a subtask
    named_inputs: Callable[[], Mapping[str, Callable[[], bytes]]]  # a maker for each name
    sample_name: str  # one of those names

    def named(self, name: str) -> bytes | None:
        """Make the input of that name or file name, if there is one."""
        make = self.named_inputs().get(name.removesuffix(".in"))
        return make() if make else None


@frozen
class Shrinker:
    """Functions that make inputs simpler."""

    steps: Sequence[Callable[[bytes], Iterator[bytes]]]  # each yields simpler inputs, boldest first
    size: Callable[[bytes], int]
    # Yields what stands out in a large input, in words, each with a twin input that lacks it.
    traits: Callable[[bytes], Iterator[tuple[str, bytes]]]
    stall_seconds: float = 1.5  # how long a large crash or timeout may go without much progress
    readable_share: float = 1  # the share of the time to spend once the input fits on a screen


@frozen
class KitExample:
    """An example from the contestants' kit, which is in the statement's format."""

    location: str
    text: bytes
    answer: bytes | None


# Lists the validators of a case in one of its subtasks, or raises `GraderError` if it cannot.
InputValidators = Callable[[Case, int], Sequence[ValidatorCall]]


@frozen
class Toolkit:
    """What works on a task's inputs. Where a function is None, a program has to do its work."""

    validator: Validator | None = None
    # A package's programs. They are looked for on use, so that no fault of theirs stops a grading.
    input_validators: InputValidators | None = None
    # Set where a grader or a manager reads the tests, whose format may not be the statement's.
    kit_examples: Callable[[], Sequence[KitExample]] | None = None
    reference: ReferenceSolver | None = None
    generator: Generator | None = None
    shrinker: Shrinker | None = None
    draw: Callable[[bytes], str] | None = None  # returns SVG that holds no user's text, or ""
    example_bytes: int = 1 << 23  # the largest case that is worth shrinking for a student's page
    subtasks_widen: bool = False  # whether a case's last subtask allows all that its others do
    names_are_spoilers: bool = False  # whether the cases' names hint at the solution

    def check(self, text: bytes, name: str, subtasks: Sequence[int] = ()) -> ValidInput:
        """Classify an input, or raise an `InvalidInputError` that calls the input `name`.

        With no validator function, any input is in the given `subtasks`.
        """
        if not self.validator:
            return ValidInput(without_bom(text), tuple(subtasks))
        try:
            return self.validator.classify(text)
        except ValueError as error:
            raise InvalidInputError(f"{name}: {error}") from None

    def allows(self, text: bytes, subtask: int) -> bool:
        try:
            return subtask in self.check(text, "", [subtask]).subtasks
        except InvalidInputError:
            return False
