"""Guesses a task's input format from example inputs, and writes a random generator for it."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common import vocabulary
from grader.judge.statement_format import infer_statement_format
from grader.stress.drafting.repeated_tests import Tests, find_repeated_formats
from grader.stress.drafting.script_body import ScriptBody, UnknownLayoutError
from grader.stress.drafting.script_text import script_text
from grader.stress.shrinking.grammar import Grammar, LineWidthRule, find_likely_grammars
from grader.stress.shrinking.layout import Rows, parse_integer, split_rows
from grader.task.cases import Case
from grader.task.task import Task

MAX_EXAMPLES, MAX_EXAMPLE_BYTES = 20, 20_000
MAX_LONE_EXAMPLE_BYTES = 200_000  # for the smallest case, if no case is small
# The values may favour another grammar than the lengths do, so several grammars are compared.
COST_MARGIN, MAX_HEADER_NUMBERS, BEAM_WIDTH = 3.0, 10, 80
# One small test matches some odd grammar, whatever its real format is.
MAX_ODDNESS_PER_TEST, LATE_NUMBER_ODDNESS = 1.0, 0.25
MAX_USUAL_PARTS = 4


def choose_example_inputs(task: Task) -> dict[str, bytes]:
    """Choose a few inputs from which to guess the input format: samples first, then small cases.

    Return each input's text, keyed by the location of its case.
    """
    ready_cases = tuple(case for case in task.cases if not case.recipe)
    statement_format = infer_statement_format(replace(task, cases=ready_cases))
    sample = re.compile(vocabulary.SAMPLE, re.IGNORECASE)
    sizes = {case: size for case in task.cases if (size := _measure_input_bytes(case))}
    cases = sorted(sizes, key=lambda case: (not sample.search(case.name), sizes[case]))
    chosen: list[Case] = []
    total_bytes = 0
    for case in cases:
        if len(chosen) < MAX_EXAMPLES and total_bytes + sizes[case] <= MAX_EXAMPLE_BYTES:
            chosen.append(case)
            total_bytes += sizes[case]
    if not chosen and sizes and min(sizes.values()) <= MAX_LONE_EXAMPLE_BYTES:
        chosen = [min(sizes, key=sizes.__getitem__)]
    texts = {
        case.location: b"".join(map(Path.read_bytes, _list_input_files(case))) for case in chosen
    }
    return {
        case.location: texts[case.location][len(statement_format.get_input_header(case)) :]
        for case in chosen
        if texts[case.location].strip()
    }


def _list_input_files(case: Case) -> list[Path]:
    """Return the files that are joined to make a case's input, or [] if it is not all on disk."""
    parts = case.recipe.parts if case.recipe else (case.input,)
    files = [part for part in parts if isinstance(part, Path)]
    return files if len(files) == len(parts) and not case.missing_file_error else []


def _measure_input_bytes(case: Case) -> int:
    return sum(file.stat().st_size for file in _list_input_files(case))


def draft_generator(texts: Sequence[bytes]) -> str | None:
    """Return a Python script that prints random inputs like `texts`, or None if no format fits."""
    texts = [text.removeprefix(b"\xef\xbb\xbf").rstrip() for text in texts]
    inputs = [split_rows(text) for text in sorted(dict.fromkeys(texts), key=len)]
    # An empty line is an empty array, or else only separates tests.
    for rows_by_input in (inputs, [[*filter(None, rows)] for rows in inputs]):
        if readings := list(_draft_candidate_scripts(rows_by_input)):
            _, body = min(readings, key=lambda reading: reading[0])
            return script_text(body.settings, body.lines)
    return None


def _draft_candidate_scripts(
    inputs: Sequence[Rows],
) -> Iterator[tuple[tuple[float, list[int]], ScriptBody]]:
    """Yield (sort key, generator code) for each input format that fits. The lowest key is best."""
    for cost, grammar, tests, final_zeros in _find_formats(inputs):
        oddness = _penalize_unusual_format(grammar, tests[0]) + _count_one_line_blocks(
            grammar, tests
        )
        if oddness >= MAX_ODDNESS_PER_TEST * len(tests):
            continue
        with contextlib.suppress(UnknownLayoutError):
            body = ScriptBody(grammar, [[*map(_decode_rows, test)] for test in tests], final_zeros)
            # Between equal counts, the first one is for the first list.
            counts = [
                count[0] for part in grammar.parts for count in (part.lines, part.words) if count
            ]
            yield (round(cost + oddness + body.cost, 3), counts), body


def _find_formats(inputs: Sequence[Rows]) -> Iterator[tuple[float, Grammar, Tests, int | None]]:
    """Yield (cost, format, the tests of all inputs, `final_zeros` for `ScriptBody`)."""
    for cost, grammar in find_likely_grammars(inputs, COST_MARGIN, MAX_HEADER_NUMBERS, BEAM_WIDTH):
        yield cost, grammar, [test for rows in inputs for test in grammar.parse(rows) or ()], None
    yield from find_repeated_formats(inputs)


def _penalize_unusual_format(grammar: Grammar, test: Sequence[Rows]) -> float:
    """Return a penalty for an unusual input format.

    Most formats give their sizes on the first line, or just before the list that a size belongs to.
    """
    # Lines of any width are queries, which usually come last.
    oddness = (
        3
        * LATE_NUMBER_ODDNESS
        * sum(part.width is LineWidthRule.ANY for part in grammar.parts[:-1])
    )
    if len(test) > MAX_USUAL_PARTS:
        widths = (part.words for part in grammar.parts if part.width is LineWidthRule.COUNTED)
        oddness += LATE_NUMBER_ODDNESS + MAX_ODDNESS_PER_TEST * any(offset for _, offset in widths)
    headers: list[int] = []  # for each header number, the index of its part
    for index, (part, rows) in enumerate(zip(grammar.parts, test, strict=True)):
        if part.is_header:
            numbers = sum(parse_integer(word) is not None for word in rows[0])
            is_late = index > 1 or (index == 1 and numbers > 2)
            follows_header = index > 1 and grammar.parts[index - 1].is_header
            oddness += LATE_NUMBER_ODDNESS * numbers * (is_late + follows_header)
            headers += [index] * part.words[1]
        has_counted_width = part.width in (LineWidthRule.COUNTED, LineWidthRule.PAIRS)
        for number, offset in filter(None, [part.lines, part.words if has_counted_width else None]):
            if header := headers[number]:
                is_plain = header == headers[-1] and headers.count(header) <= 2 and not offset
                oddness += 0 if is_plain else MAX_ODDNESS_PER_TEST / 2
    return oddness


def _count_one_line_blocks(grammar: Grammar, tests: Sequence[Sequence[Rows]]) -> int:
    """Count the "N lines follow" parts of a format that have at most one line in every example.

    Such a part is weak evidence, because any number that is 1 would match it.
    """
    return sum(
        bool(part.lines) and all(len(test[index]) <= 1 for test in tests)
        for index, part in enumerate(grammar.parts)
    )


def _decode_rows(rows: Rows) -> list[list[str]]:
    return [[word.decode(errors="replace") for word in row] for row in rows]
