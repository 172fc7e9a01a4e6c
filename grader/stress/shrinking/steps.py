"""The shrinking steps for any task. They learn from the validator which cuts keep inputs legal.

A kind of cut is "proven" once the validator has accepted an input that it produced.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

from grader.stress.shrinking.cuts import Cut, LabelRepair, possible_cuts
from grader.stress.shrinking.dimensions import Unit
from grader.stress.shrinking.layout import InputLayout, Place, Section
from grader.stress.shrinking.lowering import lowered_inputs, number_groups, single_numbers
from grader.task.toolkit import Shrinker

BYTES_PER_NUMBER = 4
STALL_SECONDS = 6
# Up to this size, there is time to try each number or each row separately.
SMALL_BYTES = 2000
FEW_ROWS, MAX_TESTS_CUT_INSIDE = 16, 8
COARSE_PARTS = 8
WINDOWS, MANY_ITEMS = 4, 30
# A cut is abandoned after the validator has rejected this many of its inputs in a row.
MAX_REJECTIONS_UNPROVEN, MAX_REJECTIONS_PROVEN = 3, 12
# The limit on rejections for all the unproven cuts together, while the input has a similar size.
MAX_TOTAL_REJECTIONS_UNPROVEN = 90

# How far a step has got. After a successful candidate, the step resumes from this position.
Position = tuple[int, ...]
Candidates = Iterator[tuple[Position, bytes]]
Step = Callable[["_AnalysedInput", Position], Candidates]


def text_shrinker(is_valid: Callable[[bytes], bool]) -> Shrinker:
    """Return a shrinker for inputs of unknown format. It has state, so use it for one search only.

    The shrinker calls `is_valid` to learn which cuts work, but it still yields invalid inputs.
    """
    steps = _Steps(is_valid)
    order: Sequence[Step] = (
        steps.keep_half_of_the_tests,
        steps.keep_a_window,
        steps.keep_a_prefix,
        partial(steps.drop_items, coarse=True),
        steps.lower_number_groups,
        partial(steps.drop_items, coarse=False),
        steps.lower_single_numbers,
    )
    return Shrinker(
        steps=[partial(steps.run_step, step) for step in order],
        size=lambda text: len(text) // BYTES_PER_NUMBER,
        traits=lambda _: iter(()),
        readable_share=0.5,  # an input that is already readable is not worth the full wait
        stall_seconds=STALL_SECONDS,
    )


def _is_simpler(candidate: bytes, text: bytes) -> bool:
    """Return whether `candidate` is shorter than `text`, or equally long and sorts before it."""
    return (len(candidate), candidate) < (len(text), text)


class _AnalysedInput:
    """The text of an input, with its guessed layouts and possible cuts computed on demand."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.layout = InputLayout(text)

    @cached_property
    def sections(self) -> list[Section]:
        return list(dict.fromkeys(self.layout.sections(MAX_TESTS_CUT_INSIDE)))

    @cached_property
    def cuts(self) -> list[Cut]:
        """The possible cuts, likeliest first. For a large input, the cheapest cuts come first."""
        sections = self.sections.copy()
        if len(self.layout.rows) <= FEW_ROWS:  # a single row may hold a list or a string to shorten
            blocks = (block for section in self.sections[:1] for block in section.blocks)
            sections += (Section((line,)) for block in blocks for line in block)
        cuts: dict[object, Cut] = {}
        for section in sections:
            for cut in possible_cuts(self.layout, section):
                cuts.setdefault((cut.dimension.counts, cut.dimension.series, cut.key[1:]), cut)
        is_large = len(self.text) > SMALL_BYTES
        return sorted(
            cuts.values(), key=lambda cut: is_large and cut.repair is not LabelRepair.NONE
        )


class _Steps:
    """The shrinking steps, with a shared record of the cuts that the validator has accepted."""

    def __init__(self, is_valid: Callable[[bytes], bool]) -> None:
        self._is_valid = is_valid
        self._input = _AnalysedInput(b"")
        self._last_yielded: tuple[Step | None, Position, bytes] = None, (), b""
        self._proven_cuts: set[object] = set()
        self._rejections = Counter[object]()

    def run_step(self, step: Step, text: bytes) -> Iterator[bytes]:
        """Yield the candidates of a step that are simpler than `text`.

        If `text` is the step's own last candidate, the step resumes instead of starting again.
        """
        if text != self._input.text:
            self._input = _AnalysedInput(text)
        last_step, position, last_text = self._last_yielded
        resume_at = position if (last_step, last_text) == (step, text) else ()
        for position, candidate in step(self._input, resume_at):
            if _is_simpler(candidate, text):
                self._last_yielded = step, position, candidate
                yield candidate

    def _validate_cut(self, current: _AnalysedInput, cut: Cut, candidate: bytes) -> bool:
        """Return whether a cut gave a simpler and valid input, and if so mark the cut as proven."""
        if is_accepted := _is_simpler(candidate, current.text) and self._is_valid(candidate):
            self._proven_cuts.add(cut.key)
        return is_accepted

    def keep_half_of_the_tests(self, current: _AnalysedInput, _: Position) -> Candidates:
        """Yield each half of an input that holds several tests, to bisect for the failing test."""
        for cut in current.cuts:
            if [series.unit for series in cut.dimension.series] == [Unit.TESTS] and not cut.labels:
                size = cut.dimension.size
                for half in (range(size // 2), range(size // 2, size)):
                    yield (), cut.keep_only(half)

    def keep_a_prefix(self, current: _AnalysedInput, _: Position) -> Candidates:
        """Yield prefixes of long blocks. A query may depend on earlier lines, but not on later."""
        for cut in current.cuts:
            size, units = cut.dimension.size, {series.unit for series in cut.dimension.series}
            if units == {Unit.LINES} and cut.repair is LabelRepair.NONE and size > MANY_ITEMS:
                lengths = filter(None, (size // 256, size // 16, size // 4, size // 2))
                yield from self._until_rejected(current, cut, list(map(range, lengths)))

    def keep_a_window(self, current: _AnalysedInput, _: Position) -> Candidates:
        """Yield inputs that keep a few items from both ends, or a few consecutive items.

        Such small inputs are quick to run, and often still fail.
        """
        for width in (1, 8, 32, 128, 512, 2048, 8192):
            for cut in sorted(current.cuts, key=lambda cut: cut.key not in self._proven_cuts):
                size = cut.dimension.size
                if size < COARSE_PARTS * width or self._has_proven_alternative(cut, current):
                    continue
                starts = ((size - width) * index // (WINDOWS - 1) for index in range(WINDOWS))
                windows = [range(start, start + width) for start in starts]
                both_ends = [*range(width // 2 + 1), *range(size - width // 2 - 1, size)]
                yield from self._until_rejected(current, cut, [both_ends, *windows])

    def _until_rejected(
        self, current: _AnalysedInput, cut: Cut, selections: Sequence[Sequence[int]]
    ) -> Candidates:
        """Yield the input cut down to each selection of items, and stop after an invalid one."""
        for kept in selections:
            candidate = cut.keep_only(kept)
            is_accepted = self._validate_cut(current, cut, candidate)
            yield (), candidate
            if not is_accepted:
                return

    def _has_proven_alternative(self, cut: Cut, current: _AnalysedInput) -> bool:
        """Return whether the input is large, and a different cut of the same count is proven."""
        counts = cut.dimension.counts
        if cut.key in self._proven_cuts or len(current.text) <= SMALL_BYTES or not counts:
            return False
        alternatives = (other for other in current.cuts if other.dimension.counts == counts)
        return any(other.key in self._proven_cuts for other in alternatives)

    def drop_items(
        self, current: _AnalysedInput, resume_at: Position, *, coarse: bool
    ) -> Candidates:
        """Yield inputs that each lack one run of items, halving the length of the runs each round.

        A `coarse` pass tries the runs of at least 1/COARSE_PARTS of the items. A fine pass tries
        the shorter runs, down to single items.
        """
        if coarse and not resume_at:
            yield from _without_unreferenced_items(current)
        largest = max((cut.dimension.size for cut in current.cuts), default=0)
        for power in range(largest.bit_length() - 1, -1, -1):
            length = 1 << power
            for index, cut in enumerate(current.cuts):
                if self._should_drop_runs(current, cut, length, coarse=coarse):
                    all_starts = range(0, cut.dimension.size, length)
                    starts = [start for start in all_starts if (-power, index, start) >= resume_at]
                    for start, candidate in self._without_runs(current, cut, starts, length):
                        yield (-power, index, start), candidate

    def _should_drop_runs(
        self, current: _AnalysedInput, cut: Cut, length: int, *, coarse: bool
    ) -> bool:
        """Return whether a coarse or fine pass tries this cut with runs of `length` items."""
        size = cut.dimension.size
        is_coarse = size <= length * COARSE_PARTS
        if length > size - (size > 1) or is_coarse != coarse:
            return False
        return not (coarse and self._has_proven_alternative(cut, current))

    def _without_runs(
        self, current: _AnalysedInput, cut: Cut, starts: Sequence[int], length: int
    ) -> Iterator[tuple[int, bytes]]:
        """Yield each start with the input that lacks that run, until too many are rejected."""
        size, rejected_in_a_row = cut.dimension.size, 0
        # Rejections are counted per size class, because the layout is clearer in a smaller input.
        size_class, rejections = len(current.text).bit_length() // 2, self._rejections
        # A large count rarely matches by chance, but a valid cut may remove a required item.
        is_likely = size > MANY_ITEMS and not cut.labels
        max_rejections = MAX_REJECTIONS_PROVEN if is_likely else MAX_REJECTIONS_UNPROVEN
        for start in starts:
            is_proven = cut.key in self._proven_cuts
            if not is_proven and (
                rejections[size_class, cut.key] >= max_rejections
                or rejections[size_class] >= MAX_TOTAL_REJECTIONS_UNPROVEN
            ):
                return
            kept = [*range(start), *range(start + length, size)]
            if not kept and cut.labels:
                return
            candidate = cut.keep_only(kept)
            is_accepted = self._validate_cut(current, cut, candidate)
            rejected_in_a_row = 0 if is_accepted else rejected_in_a_row + 1
            if not (is_accepted or is_proven):
                rejections.update([size_class, (size_class, cut.key)])
            yield start, candidate
            if rejected_in_a_row >= MAX_REJECTIONS_PROVEN:
                return

    def lower_number_groups(self, current: _AnalysedInput, resume_at: Position) -> Candidates:
        # On a larger input, this step would be slow and gain little.
        if len(current.text) <= 50 * SMALL_BYTES and current.sections:
            sections = current.sections[: 1 + len(current.sections[0].test_bounds)]
            yield from _lower_each(current, number_groups(current.layout, sections), resume_at)

    def lower_single_numbers(self, current: _AnalysedInput, resume_at: Position) -> Candidates:
        if len(current.text) <= SMALL_BYTES:
            yield from _lower_each(current, single_numbers(current.layout), resume_at)


def _without_unreferenced_items(current: _AnalysedInput) -> Candidates:
    """Yield inputs without the items that no label refers to, such as isolated vertices."""
    for cut in current.cuts:
        if cut.labels and not cut.dimension.series and cut.repair is LabelRepair.NEAREST:
            yield (), cut.keep_only(cut.referenced_items() or [0])


def _lower_each(
    current: _AnalysedInput, groups: Iterator[list[Place]], resume_at: Position
) -> Candidates:
    """Yield inputs with smaller numbers in one group of places at a time."""
    for index, places in enumerate(groups):
        if (index,) >= resume_at:
            for candidate in lowered_inputs(current.layout, places):
                yield (index,), candidate
