"""The numbers of one Dreaming input, and the checks that they must pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

MAX_BILLABONGS = 5_000_000
MAX_DAYS = 10**9


class InputError(ValueError):
    """The input is malformed, or breaks the rules of the task."""


class NumberError(InputError):
    """An input error that is caused by one particular number.

    `position` says which number of the input it is: 0 for N, 1 for M, 2 for L, and so on.
    """

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


class Problem:
    """The numbers of one Dreaming input: a graph with `n` vertices, which are called billabongs.

    Edge i, called a trail, joins a[i] and b[i] and takes t[i] days. Each trail that a solution adds
    takes `new_days`, which is L in the statement. This is a plain class, because importing
    NamedTuple or dataclass takes longer than solving a small input.
    """

    def __init__(
        self, n: int, new_days: int, a: Sequence[int], b: Sequence[int], t: Sequence[int]
    ) -> None:
        self.n, self.new_days, self.a, self.b, self.t = n, new_days, a, b, t

    def __repr__(self) -> str:
        return f"Problem({self.n}, {self.new_days}, {self.a}, {self.b}, {self.t})"

    @property
    def m(self) -> int:
        return len(self.t)

    def trails(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.a, self.b, self.t)

    def to_input_bytes(self) -> bytes:
        """Return the input file's bytes: a line "N M L", and a line "A B T" for each trail."""
        lines = [f"{a} {b} {days}\n" for a, b, days in self.trails()]
        return f"{self.n} {self.m} {self.new_days}\n{''.join(lines)}".encode()

    @classmethod
    def from_trails(cls, n: int, new_days: int, trails: Sequence[tuple[int, int, int]]) -> Problem:
        a, b, t = zip(*trails) if trails else ((), (), ())
        return cls(n, new_days, a, b, t)


def check_number_in_range(position: int, name: str, value: int, lowest: int, highest: int) -> None:
    if value < lowest:
        raise NumberError(position, f"{name} is {value}, but must be at least {lowest}")
    if value > highest:
        raise NumberError(position, f"{name} is {value}, above the limit of {highest:,}")


def check_header(n: int, m: int, new_days: int) -> None:
    check_number_in_range(0, "N", n, 1, MAX_BILLABONGS)
    # M > N-1 is left to `first_trail_error`, which can name the trail that closes the cycle.
    check_number_in_range(1, "M", m, 0, MAX_BILLABONGS - 1)
    check_number_in_range(2, "L", new_days, 1, MAX_DAYS)


def find_set_representative(leader: list[int], billabong: int) -> int:
    """Return the representative of a vertex's set in the union-find array `leader`.

    The path to the representative is halved on the way, to speed up later calls.
    """
    while leader[billabong] != billabong:
        leader[billabong] = leader[leader[billabong]]
        billabong = leader[billabong]
    return billabong


def first_trail_error(problem: Problem) -> NumberError:
    """Return the error for the first invalid trail (edge), such as one that closes a cycle.

    This search is slow, so call it only when the input is already known to have such a trail.
    """
    leader = list(range(problem.n))
    for index, (a, b, days) in enumerate(problem.trails()):
        position = 3 + 3 * index
        for offset, end in enumerate((a, b)):
            if not 0 <= end < problem.n:
                hint = " (numbering starts at 0; is this input 1-based?)"
                cause = f"billabong {end} is out of range 0 to {problem.n - 1}"
                return NumberError(position + offset, cause + (hint if end == problem.n else ""))
        try:
            check_number_in_range(position + 2, "T", days, 1, MAX_DAYS)
        except NumberError as error:
            return error
        if a == b:
            return NumberError(position, f"trail from billabong {a} to itself is not allowed")
        leader_a, leader_b = find_set_representative(leader, a), find_set_representative(leader, b)
        if leader_a == leader_b:
            earlier = zip(problem.a[:index], problem.b[:index])
            if any(pair in ((a, b), (b, a)) for pair in earlier):
                return NumberError(
                    position, f"repeated trail between {a} and {b}; list it only once"
                )
            return NumberError(
                position, f"trail {a}-{b} closes a cycle, but the trails must form a forest"
            )
        leader[leader_a] = leader_b
    raise AssertionError("expected an invalid trail, but the trails form a valid forest")
