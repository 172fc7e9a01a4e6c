"""The steps that shrink any input, which learn from its validator how it may be cut."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

from grader.stress.shrinking.cuts import Cut, Mending, cuts_of
from grader.stress.shrinking.dimensions import Unit
from grader.stress.shrinking.layout import InputLayout, Place, Section
from grader.stress.shrinking.lowering import groups_of_numbers, lowered, single_numbers
from grader.task.toolkit import Shrinker

BYTES_A_NUMBER = 4
STALL_SECONDS = 6
# Up to this size, steps that try each number or each row alone are affordable.
SMALL_BYTES = 2000
FEW_ROWS, MAX_TESTS_OPENED = 16, 8
COARSE_PARTS = 8
WINDOWS, MANY_ITEMS = 4, 30
# How many inputs of a cut the validator may reject in a row, if it has accepted none or some.
REJECTIONS_IF_UNKNOWN, REJECTIONS_IF_KNOWN = 3, 12
# How many it may reject of all the cuts that it has never accepted, at one size of the input.
REJECTIONS_OF_ALL_UNKNOWN = 90

# Where a step has got to. After a success it goes on from there, and does not start again.
Position = tuple[int, ...]
Step = Callable[["_Input", Position], Iterator[tuple[Position, bytes]]]


def text_shrinker(is_valid: Callable[[bytes], bool]) -> Shrinker:
    """Make a shrinker for one search. It asks `is_valid` of each cut before it yields that."""
    steps = _Steps(is_valid)
    order: Sequence[Step] = (
        steps.keep_half_of_the_tests,
        steps.keep_a_window,
        steps.keep_a_prefix,
        partial(steps.drop_items, coarse=True),
        steps.lower_together,
        partial(steps.drop_items, coarse=False),
        steps.lower_alone,
    )
    return Shrinker(
        steps=[partial(steps.take, step) for step in order],
        size=lambda text: len(text) // BYTES_A_NUMBER,
        traits=lambda _: iter(()),
        readable_share=0.5,  # what is readable already is not worth the whole wait
        stall_seconds=STALL_SECONDS,
    )


class _Input:
    def __init__(self, text: bytes) -> None:
        self.text = text
        self.layout = InputLayout(text)

    @cached_property
    def sections(self) -> list[Section]:
        return list(dict.fromkeys(self.layout.sections(MAX_TESTS_OPENED)))

    @cached_property
    def cuts(self) -> list[Cut]:
        """The cuts, the likeliest first. Of a large input, those that are quick to make."""
        sections = self.sections.copy()
        if len(self.layout.rows) <= FEW_ROWS:  # a row may have a count of its own, or a word
            blocks = (block for section in self.sections[:1] for block in section.blocks)
            sections += (Section((line,)) for block in blocks for line in block)
        found: dict[object, Cut] = {}
        for section in sections:
            for cut in cuts_of(self.layout, section):
                found.setdefault((cut.dimension.counts, cut.dimension.members, cut.key[1:]), cut)
        is_large = len(self.text) > SMALL_BYTES
        return sorted(found.values(), key=lambda cut: is_large and cut.mending is not Mending.NONE)


class _Steps:
    def __init__(self, is_valid: Callable[[bytes], bool]) -> None:
        self._is_valid = is_valid
        self._input = _Input(b"")
        self._last: tuple[Step | None, Position, bytes] = None, (), b""
        self._known: set[object] = set()
        self._rejections = Counter[object]()

    def take(self, step: Step, text: bytes) -> Iterator[bytes]:
        """Yield a step's inputs that are shorter than `text`, or as long and sort before it."""
        if text != self._input.text:
            self._input = _Input(text)
        last_step, position, last_text = self._last
        resumed = position if (last_step, last_text) == (step, text) else ()
        for position, candidate in step(self._input, resumed):
            if (len(candidate), candidate) < (len(text), text):
                self._last = step, position, candidate
                yield candidate

    def _accepts(self, given: _Input, cut: Cut, candidate: bytes) -> bool:
        is_simpler = (len(candidate), candidate) < (len(given.text), given.text)
        if accepted := is_simpler and self._is_valid(candidate):
            self._known.add(cut.key)
        return accepted

    def keep_half_of_the_tests(
        self, given: _Input, _: Position
    ) -> Iterator[tuple[Position, bytes]]:
        """Find the one test that fails, among several in one input."""
        for cut in given.cuts:
            if [each.unit for each in cut.dimension.members] == [Unit.TESTS] and not cut.labels:
                size = cut.dimension.size
                yield from (
                    ((), cut.keeping(r)) for r in (range(size // 2), range(size // 2, size))
                )

    def keep_a_prefix(self, given: _Input, _: Position) -> Iterator[tuple[Position, bytes]]:
        """Keep the first lines of a block. A query may need all before it, but none after it."""
        for cut in given.cuts:
            size, units = cut.dimension.size, {each.unit for each in cut.dimension.members}
            if units != {Unit.LINES} or cut.mending is not Mending.NONE or size <= MANY_ITEMS:
                continue
            for length in (size // 256, size // 16, size // 4, size // 2):
                if length:
                    is_accepted = self._accepts(given, cut, candidate := cut.keeping(range(length)))
                    yield (), candidate
                    if not is_accepted:
                        break

    def keep_a_window(self, given: _Input, _: Position) -> Iterator[tuple[Position, bytes]]:
        """Keep a few items of many, from both ends or in a row. That is quick, and often enough."""
        for width in (1, 8, 32, 128, 512, 2048, 8192):
            for cut in self._known_first(given.cuts):
                size = cut.dimension.size
                if size < COARSE_PARTS * width or self._has_a_known_rival(cut, given):
                    continue
                starts = ((size - width) * at // (WINDOWS - 1) for at in range(WINDOWS))
                ends = [*range(width // 2 + 1), *range(size - width // 2 - 1, size)]
                for kept in (ends, *(range(start, start + width) for start in starts)):
                    is_accepted = self._accepts(given, cut, candidate := cut.keeping(kept))
                    yield (), candidate
                    if not is_accepted:
                        break

    def _known_first(self, cuts: Sequence[Cut]) -> list[Cut]:
        return sorted(cuts, key=lambda cut: cut.key not in self._known)

    def _has_a_known_rival(self, cut: Cut, given: _Input) -> bool:
        """Tell whether a large input's count is known to be cut another way."""
        if cut.key in self._known or len(given.text) <= SMALL_BYTES:
            return False
        rivals = (each for each in given.cuts if each.dimension.counts == cut.dimension.counts)
        return bool(cut.dimension.counts) and any(each.key in self._known for each in rivals)

    def drop_items(
        self, given: _Input, resumed: Position, *, coarse: bool
    ) -> Iterator[tuple[Position, bytes]]:
        """Drop runs of items, each half as long as the last: to single ones, unless `coarse`."""
        for cut in given.cuts if coarse and not resumed else ():
            if cut.labels and not cut.dimension.members and cut.mending is Mending.NEAREST:
                yield (), cut.keeping(cut.used_items() or [0])
        largest = max((cut.dimension.size for cut in given.cuts), default=0)
        for power in range(largest.bit_length() - 1, -1, -1):
            length = 1 << power
            for number, cut in enumerate(given.cuts):
                size = cut.dimension.size
                is_coarse = size <= length * COARSE_PARTS
                if length > size - (size > 1) or is_coarse != coarse:
                    continue
                if coarse and self._has_a_known_rival(cut, given):
                    continue
                starts = [at for at in range(0, size, length) if (-power, number, at) >= resumed]
                for start, candidate in self._without_runs(given, cut, starts, length):
                    yield (-power, number, start), candidate

    def _without_runs(
        self, given: _Input, cut: Cut, starts: Sequence[int], length: int
    ) -> Iterator[tuple[int, bytes]]:
        size, rejected = cut.dimension.size, 0
        # A cut gets new chances as the input gets smaller, and its layout clearer.
        scale, rejections = len(given.text).bit_length() // 2, self._rejections
        # Few counts fit by chance in a large input, but a half may lack what the task requires.
        chances = (
            REJECTIONS_IF_KNOWN if size > MANY_ITEMS and not cut.labels else REJECTIONS_IF_UNKNOWN
        )
        for start in starts:
            is_known = cut.key in self._known
            if not is_known and (
                rejections[scale, cut.key] >= chances
                or rejections[scale] >= REJECTIONS_OF_ALL_UNKNOWN
            ):
                return
            kept = [*range(start), *range(start + length, size)]
            if not kept and cut.labels:
                return
            candidate = cut.keeping(kept)
            rejected = 0 if self._accepts(given, cut, candidate) else rejected + 1
            if rejected and not is_known:
                rejections.update([scale, (scale, cut.key)])
            yield start, candidate
            if rejected >= REJECTIONS_IF_KNOWN:
                return

    def lower_together(self, given: _Input, resumed: Position) -> Iterator[tuple[Position, bytes]]:
        # Until the input is small, this would be slow and gain little.
        if len(given.text) <= 50 * SMALL_BYTES:
            sections = given.sections[: 1 + len(given.sections[0].tests)] if given.sections else []
            yield from _lower(given, groups_of_numbers(given.layout, sections), resumed)

    def lower_alone(self, given: _Input, resumed: Position) -> Iterator[tuple[Position, bytes]]:
        if len(given.text) <= SMALL_BYTES:
            yield from _lower(given, single_numbers(given.layout), resumed)


def _lower(
    given: _Input, groups: Iterator[list[Place]], resumed: Position
) -> Iterator[tuple[Position, bytes]]:
    for number, places in enumerate(groups):
        if (number,) >= resumed:
            for candidate in lowered(given.layout, places):
                yield (number,), candidate
