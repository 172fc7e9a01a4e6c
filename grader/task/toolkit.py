"""What only some tasks have: ways to check, answer, make and shrink their inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from grader.errors import GraderError

# Above this size, as a shrinker measures it, an input is too large to understand at a glance.
LARGE_SIZE = 100


class InvalidInputError(GraderError):
    """An input breaks the task's rules."""


@dataclass(frozen=True)
class ValidInput:
    """An input in the contest's exact layout, and the subtasks whose condition it meets."""

    text: bytes
    subtasks: tuple[int, ...]


@dataclass(frozen=True)
class Validator:
    """Checks inputs. `classify` raises `ValueError` with the cause for an invalid one.

    Its results are cached under `revision`, which must change whenever they could.
    """

    classify: Callable[[bytes], ValidInput]
    revision: str

    def check(self, text: bytes, name: str) -> ValidInput:
        """Classify an input, or raise an `InvalidInputError` that calls it `name`."""
        try:
            return self.classify(text)
        except ValueError as error:
            raise InvalidInputError(f"{name}: {error}") from None

    def allows(self, text: bytes, subtask: int) -> bool:
        try:
            return subtask in self.classify(text).subtasks
        except ValueError:
            return False


@dataclass(frozen=True)
class ReferenceSolver:
    """Gives the `answer` to any valid input. `script` returns the same as a Python program."""

    answer: Callable[[bytes], bytes]
    script: Callable[[], bytes]


@dataclass(frozen=True)
class Generator:
    """Makes inputs: endless `random_inputs` for a seed and a subtask, and some by their names.

    `named_inputs` returns a way to make each of those. One of them is called `sample_name`.
    """

    random_inputs: Callable[[int, int], Iterator[bytes]]
    named_inputs: Callable[[], Mapping[str, Callable[[], bytes]]]
    sample_name: str

    def named(self, name: str) -> bytes | None:
        """Make the input of that name or file name, if there is one."""
        make = self.named_inputs().get(name.removesuffix(".in"))
        return make() if make else None


@dataclass(frozen=True)
class Shrinker:
    """Makes inputs simpler.

    Each of `steps` yields inputs that are strictly simpler than the one it is given, the boldest
    first. `traits` yields what stands out in a large input, in words, each with a twin that
    lacks it. A large input of a crash or a timeout is given up after `stall_seconds` without much
    progress.
    """

    steps: Sequence[Callable[[bytes], Iterator[bytes]]]
    size: Callable[[bytes], int]
    traits: Callable[[bytes], Iterator[tuple[str, bytes]]]
    stall_seconds: float = 1.5


# Draws an input as SVG that holds no user's text, or returns "" if it is too large.
Drawing = Callable[[bytes], str]
