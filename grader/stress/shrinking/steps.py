"""The steps that shrink an input of unknown format, by removing items or lowering numbers.

A "cut" is one way to remove items, such as vertices. Many cuts give illegal inputs, so the steps
prefer "proven" cuts: those that have already produced an input that the validator accepted.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

from grader.stress.shrinking.cuts import Cut, LabelRepair, possible_cuts
from grader.stress.shrinking.dimensions import SeriesUnit
from grader.stress.shrinking.layout import InputLayout, Place, Section
from grader.stress.shrinking.lowering import (
    find_number_groups,
    find_single_number_positions,
    make_lowered_inputs,
)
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


def make_text_shrinker(is_valid: Callable[[bytes], bool]) -> Shrinker:
    """Return a shrinker for inputs of unknown format. It has state, so use it for one search only.

    The shrinker calls `is_valid` to learn which changes keep an input legal. It may still yield
    illegal inputs, so the caller must check each one.
    """
    steps = _ShrinkingSteps(is_valid)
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
    """The text of an input, with cached guesses at its layout and at ways to shorten it."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.layout = InputLayout(text)

    @cached_property
    def sections(self) -> list[Section]:
        return list(dict.fromkeys(self.layout.guess_sections(MAX_TESTS_CUT_INSIDE)))

    @cached_property
    def cuts(self) -> list[Cut]:
        """The ways to remove items from the input, likeliest to be legal first.

        For a large input, those that need no renumbering come first, because they are faster.
        """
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


class _ShrinkingSteps:
    """The ways to simplify an input. They share a record of which removals gave legal inputs."""

    def __init__(self, is_valid: Callable[[bytes], bool]) -> None:
        self._is_valid = is_valid
        self._input = _AnalysedInput(b"")
        self._last_yielded: tuple[Step | None, Position, bytes] = None, (), b""
        self._proven_cuts: set[object] = set()
        self._rejections = Counter[object]()

    def run_step(self, step: Step, text: bytes) -> Iterator[bytes]:
        """Yield the inputs that one shrinking step derives from `text`, if they are simpler.

        If this step has just produced `text`, it continues where it stopped instead of starting
        again.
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
        """Return whether `candidate` is simpler and legal. If so, remember that `cut` works."""
        if is_accepted := _is_simpler(candidate, current.text) and self._is_valid(candidate):
            self._proven_cuts.add(cut.key)
        return is_accepted

    def keep_half_of_the_tests(self, current: _AnalysedInput, _: Position) -> Candidates:
        """Yield each half of an input that holds several tests, to bisect for the failing test."""
        for cut in current.cuts:
            if [series.unit for series in cut.dimension.series] == [
                SeriesUnit.TESTS
            ] and not cut.labels:
                size = cut.dimension.size
                for half in (range(size // 2), range(size // 2, size)):
                    yield (), cut.keep_only_items(half)

    def keep_a_prefix(self, current: _AnalysedInput, _: Position) -> Candidates:
        """Yield inputs in which a long block of lines, such as queries, keeps only its start.

        That is usually legal, because a query may depend on earlier lines but not on later ones.
        """
        for cut in current.cuts:
            size, units = cut.dimension.size, {series.unit for series in cut.dimension.series}
            if units == {SeriesUnit.LINES} and cut.repair is LabelRepair.NONE and size > MANY_ITEMS:
                lengths = filter(None, (size // 256, size // 16, size // 4, size // 2))
                yield from self._cut_until_rejected(current, cut, list(map(range, lengths)))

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
                yield from self._cut_until_rejected(current, cut, [both_ends, *windows])

    def _cut_until_rejected(
        self, current: _AnalysedInput, cut: Cut, selections: Sequence[Sequence[int]]
    ) -> Candidates:
        """Yield an input for each list of items to keep, and stop after the first illegal input."""
        for kept in selections:
            candidate = cut.keep_only_items(kept)
            is_accepted = self._validate_cut(current, cut, candidate)
            yield (), candidate
            if not is_accepted:
                return

    def _has_proven_alternative(self, cut: Cut, current: _AnalysedInput) -> bool:
        """Return whether to skip `cut`, because another way to reduce the same size already works.

        This saves time, and applies only to large inputs.
        """
        counts = cut.dimension.counts
        if cut.key in self._proven_cuts or len(current.text) <= SMALL_BYTES or not counts:
            return False
        alternatives = (other for other in current.cuts if other.dimension.counts == counts)
        return any(other.key in self._proven_cuts for other in alternatives)

    def drop_items(
        self, current: _AnalysedInput, resume_at: Position, *, coarse: bool
    ) -> Candidates:
        """Yield inputs that each lack one range of consecutive items, from long ranges to short.

        With `coarse`, try only the ranges with at least 1/COARSE_PARTS of the items. Otherwise try
        only the shorter ranges, down to single items.
        """
        if coarse and not resume_at:
            yield from _remove_unreferenced_items(current)
        largest = max((cut.dimension.size for cut in current.cuts), default=0)
        for power in range(largest.bit_length() - 1, -1, -1):
            length = 1 << power
            for index, cut in enumerate(current.cuts):
                if self._should_remove_ranges(current, cut, length, coarse=coarse):
                    all_starts = range(0, cut.dimension.size, length)
                    starts = [start for start in all_starts if (-power, index, start) >= resume_at]
                    for start, candidate in self._remove_each_range(current, cut, starts, length):
                        yield (-power, index, start), candidate

    def _should_remove_ranges(
        self, current: _AnalysedInput, cut: Cut, length: int, *, coarse: bool
    ) -> bool:
        """Return whether `drop_items` should use `cut` to remove `length` items at a time."""
        size = cut.dimension.size
        is_coarse = size <= length * COARSE_PARTS
        if length > size - (size > 1) or is_coarse != coarse:
            return False
        return not (coarse and self._has_proven_alternative(cut, current))

    def _remove_each_range(
        self, current: _AnalysedInput, cut: Cut, starts: Sequence[int], length: int
    ) -> Iterator[tuple[int, bytes]]:
        """For each of `starts`, yield it and the input without the `length` items from there.

        Stop early if the validator rejects too many of these inputs.
        """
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
            candidate = cut.keep_only_items(kept)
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
            yield from _lower_each_number_group(
                current, find_number_groups(current.layout, sections), resume_at
            )

    def lower_single_numbers(self, current: _AnalysedInput, resume_at: Position) -> Candidates:
        if len(current.text) <= SMALL_BYTES:
            yield from _lower_each_number_group(
                current, find_single_number_positions(current.layout), resume_at
            )


def _remove_unreferenced_items(current: _AnalysedInput) -> Candidates:
    """Yield inputs without the items that nothing refers to, such as isolated vertices."""
    for cut in current.cuts:
        if cut.labels and not cut.dimension.series and cut.repair is LabelRepair.NEAREST:
            yield (), cut.keep_only_items(cut.referenced_items() or [0])


def _lower_each_number_group(
    current: _AnalysedInput, groups: Iterator[list[Place]], resume_at: Position
) -> Candidates:
    """For each group of positions in turn, yield inputs with smaller numbers at those positions."""
    for index, places in enumerate(groups):
        if (index,) >= resume_at:
            for candidate in make_lowered_inputs(current.layout, places):
                yield (index,), candidate
