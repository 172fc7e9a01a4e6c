"""A task's optional functions for validating, solving, generating and shrinking test inputs."""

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
    """A failing input cannot be made smaller, as there is no validator or no correct solution."""


@frozen
class ValidInput:
    """An input that a validator accepted."""

    text: bytes  # normalised to the contest's exact layout
    subtasks: tuple[int, ...]  # the ids of the subtasks whose constraints the input meets


@frozen
class Validator:
    """A built-in function that validates an input and finds the subtasks that it belongs to."""

    classify: Callable[[bytes], ValidInput]  # raises `ValueError` with the cause
    revision: str  # the cache key for results; change it whenever the rules change


@frozen
class ReferenceSolver:
    """A built-in solver that computes the answer to any valid input."""

    answer: Callable[[bytes], bytes]
    script: Callable[[], bytes]  # returns the same solver as a Python program


@frozen
class Generator:
    """A task's built-in functions for generating random inputs and named test inputs."""

    random_inputs: Callable[[int, int], Iterator[bytes]]  # endless, given a seed and a subtask
    named_inputs: Callable[[], Mapping[str, Callable[[], bytes]]]  # a function for each name
    sample_name: str  # the name of the statement's sample in `named_inputs`

    def generate_named_input(self, name: str) -> bytes | None:
        """Generate the predefined test input called `name`, or return None if there is none.

        A trailing ".in" in the name is ignored.
        """
        generate = self.named_inputs().get(name.removesuffix(".in"))
        return generate() if generate else None


@frozen
class Shrinker:
    """A task's built-in functions for making a failing input smaller and simpler."""

    steps: Sequence[Callable[[bytes], Iterator[bytes]]]  # each yields candidates, biggest cut first
    size: Callable[[bytes], int]
    # Yields each notable feature of a large input, as a description and a similar input without it.
    traits: Callable[[bytes], Iterator[tuple[str, bytes]]]
    stall_seconds: float = 1.5  # how long to shrink a large crash or timeout with little progress
    readable_share: float = 1  # the fraction of the time budget to use once the input is small


@frozen
class KitExample:
    """An example test from the files given to contestants, in the statement's input format."""

    location: str
    text: bytes
    answer: bytes | None


# Returns the validator runs for a case in one of its subtasks. May raise `GraderError`.
InputValidators = Callable[[Case, int], Sequence[ValidatorCall]]


@frozen
class Toolkit:
    """A task's optional built-in functions for validating, solving and generating inputs.

    If a function is None, an external program must do that job, such as a user's generator.
    """

    validator: Validator | None = None
    # A package's validators. They are found lazily, so a broken validator cannot stop grading.
    input_validators: InputValidators | None = None
    # Set if a grader or a manager reads the tests, whose format may differ from the statement's.
    kit_examples: Callable[[], Sequence[KitExample]] | None = None
    reference: ReferenceSolver | None = None
    generator: Generator | None = None
    load_shrinker: Callable[[], Shrinker] | None = None
    draw: Callable[[bytes], str] | None = None  # returns SVG with no text from the user, or ""
    example_bytes: int = 1 << 23  # the largest case that is worth shrinking for a student's page
    # Whether the last of a case's subtasks is the one with the loosest constraints.
    last_subtask_is_loosest: bool = False
    names_are_spoilers: bool = False  # whether the cases' names hint at the solution

    def validate_input(self, text: bytes, name: str, subtasks: Sequence[int] = ()) -> ValidInput:
        """Validate an input, and find the subtasks whose constraints it meets.

        Raise `InvalidInputError` if it is invalid; the message starts with `name`. If the task has
        no validator, any input is accepted and is assumed to belong to `subtasks`.
        """
        if not self.validator:
            return ValidInput(without_bom(text), tuple(subtasks))
        try:
            return self.validator.classify(text)
        except ValueError as error:
            raise InvalidInputError(f"{name}: {error}") from None

    def is_valid_in_subtask(self, text: bytes, subtask: int) -> bool:
        try:
            return subtask in self.validate_input(text, "", [subtask]).subtasks
        except InvalidInputError:
            return False
