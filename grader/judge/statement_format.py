"""Converts between the input format in a task's statement and the format of its official tests.

An official IOI test often starts with extra lines, which we call its header. The first is usually a
secret word, like a password, that the task's grader checks. An answer file may have a header too.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.task.cases import Case
from grader.task.task import Task
from grader.task.toolkit import KitExample
from grader.verdicts.verdict import CaseResult

MAX_HEADER_LINES, MAX_HEADER_BYTES = 4, 1024
MIN_SECRET_LENGTH = 12
# How the IOI's checkers and managers report an input that they cannot read.
CHECKER_GAVE_UP = "Judge Failure"


@frozen
class StatementFormat:
    """The extra first lines ("headers") that official tests have and the statement omits.

    `StatementFormat()` describes a task whose tests have no such lines.
    """

    headers: Mapping[Path, bytes] = field(default_factory=dict)  # by the case's input file
    secret: bytes = b""  # the first line of every test, if the grader checks one
    answer_header: bytes = b""
    example: KitExample | None = None  # one of the example inputs given to contestants
    sample: Case | None = None  # the test that contains `example`, or else the smallest test
    is_confirmed: bool = False  # whether a test is a header followed by a public example
    is_different: bool = False  # whether tests and examples differ even after the header

    def get_input_header(self, case: Case) -> bytes:
        return self.headers.get(case.input, b"")

    def read_input_without_header(self, case: Case) -> bytes:
        return case.read_input()[len(self.get_input_header(case)) :]

    def split_user_input(self, text: bytes, name: str) -> tuple[bytes, bytes]:
        """Split a user's input into (header, rest).

        The header is the extra first lines that official tests have, so it is empty unless the user
        copied an official test. Raise `GraderError` if the input follows the statement, but the
        official tests differ from that by more than a header.
        """
        if not self.sample:
            return b"", text
        header = self.get_input_header(self.sample)
        if self._has_official_header(text, header):
            user_header = _take_first_lines(text, header.count(b"\n"))
            return user_header, text[len(user_header) :]
        if (
            self.is_different
            and self.example
            and _count_words_per_line(text, 1) == _count_words_per_line(self.example.text, 1)
        ):
            raise GraderError(
                f"{name} follows the statement's input format, but the task's tests use a different"
                " format that we cannot convert it to",
                self._official_format_advice,
            )
        return b"", text

    def _has_official_header(self, text: bytes, header: bytes) -> bool:
        """Return whether an input starts with the extra header lines of an official test.

        If all tests start with a secret word, look for that word. Otherwise, compare the number of
        words on each of the first lines.
        """
        if self.secret or not (header and self.example):
            return bool(self.secret) and text[:MAX_HEADER_BYTES].split()[:1] == [self.secret]
        line_count = header.count(b"\n") + 1
        official = _count_words_per_line(header + self.example.text, line_count)
        return (
            _count_words_per_line(text, line_count)
            == official
            != _count_words_per_line(self.example.text, line_count)
        )

    def without_answer_header(self, output: bytes) -> bytes:
        """Remove the fixed lines that start every official answer, such as a secret word and "OK".

        Removal stops at the first line that differs, so a "WA" in place of "OK" stays visible.
        """
        for line in self.answer_header.splitlines():
            if not (start := re.match(re.escape(line) + rb"\r?(\n|$)", output)):
                break
            output = output[start.end() :]
        return output

    def with_answer_header(self, answer: bytes) -> bytes:
        return self.answer_header + self.without_answer_header(answer)

    def result_without_header(self, result: CaseResult) -> CaseResult:
        """Return a result to show to the user, without the fixed first lines of official answers.

        Those lines are removed from the output, and a line number in the message is lowered to
        match.
        """

        def renumbered(match: re.Match[str]) -> str:
            number = int(match[1]) - self.answer_header.count(b"\n")
            return f"line {number}" if number > 0 else match[0]

        detail = re.sub(r"^line (\d+)", renumbered, result.detail)
        return replace(result, detail=detail, output=self.without_answer_header(result.output))

    @property
    def format_warning(self) -> str:
        """Return a warning if a user's input may not match the official tests' format, or "".

        This happens if the tests start with a secret word, and no example shows what else they add.
        """
        if self.is_confirmed or not (self.secret and self.sample):
            return ""
        if self.example:
            reason = "no test matches the task's example files"
        else:
            reason = "the task has no example files"
        return (
            "every official test starts with the same secret line, so we added that line to your"
            f" input. We cannot check the rest of the format, because {reason}; compare your input"
            f" with {self.sample.location}"
        )

    @property
    def remedy(self) -> str:
        """Return advice for fixing an input that the task's programs cannot read, or ""."""
        if self.is_confirmed and self.example:
            return f"compare it with {self.example.location}"
        return self._official_format_advice if self.sample else ""

    @property
    def _official_format_advice(self) -> str:
        assert self.sample
        return f"write the input like {self.sample.location}, including its first lines"

    @contextlib.contextmanager
    def explain_checker_failures(self, name: str) -> Iterator[None]:
        """Catch a checker's "Judge Failure", and raise an error that blames the input `name`.

        IOI checkers report "Judge Failure" when they cannot read an input.
        """
        try:
            yield
        except GraderError as error:
            if not (self.sample and CHECKER_GAVE_UP in error.cause):
                raise
            reason = "it may break the task's constraints"
            if not self.is_confirmed:
                reason = "the official tests may use a different format from the statement"
            details = error.cause.partition(CHECKER_GAVE_UP)[2]
            # Drop the rest of the standard phrase, and the input's path in the sandbox.
            details = re.sub(r"(?i)^\W*(contact staff\W*)?| \(/\S*$", "", details)
            cause = f"{name}: the task's checker cannot use this input, so {reason}"
            raise GraderError(f"{cause} ({details})" if details else cause, self.remedy) from None


def infer_statement_format(task: Task) -> StatementFormat:
    """Find the extra first lines that a task's official tests have and its statement omits.

    The tests are compared with the example inputs given to contestants. Only the start of a large
    test is read.
    """
    cases = sorted(
        (case for case in task.cases if not case.missing_file_error), key=lambda case: case.size
    )
    if not (task.toolkit.kit_examples and cases):
        return StatementFormat()
    examples, sources = task.toolkit.kit_examples(), _read_grader_sources(task)
    starts = {case.input: _read_file_start(case.input) for case in cases}
    secret = _find_secret_first_line(list(starts.values()), examples, sources)
    matches = _find_tests_matching_examples(cases, examples, has_secret=bool(secret))
    unmatched = int(bool(secret)), cases[0], next(iter(examples), None)
    count, sample, example = min(matches, key=lambda match: match[0]) if matches else unmatched
    headers = {path: _take_first_lines(start, count) for path, start in starts.items()}
    # If the headers differ in shape, the match was a coincidence.
    if len({_count_words_per_line(header, count) for header in headers.values()}) > 1:
        matches, (count, sample, example) = [], unmatched
        headers = {path: _take_first_lines(start, count) for path, start in starts.items()}
    bodies = [start[len(headers[path]) :] for path, start in starts.items()]
    return StatementFormat(
        headers,
        secret,
        _find_answer_header(cases, examples, sources) if count else b"",
        example,
        sample,
        is_confirmed=bool(matches),
        is_different=not matches and _first_lines_differ(bodies, examples),
    )


def _first_lines_differ(test_inputs: Sequence[bytes], examples: Sequence[KitExample]) -> bool:
    """Return whether the tests and the examples clearly have different formats.

    That is so if, say, line 1 has three words in every test and two words in every example.
    """
    test_counts = {_count_words_per_line(body, 1) for body in test_inputs}
    example_counts = {_count_words_per_line(example.text, 1) for example in examples}
    return len(test_counts) == len(example_counts) == 1 and test_counts != example_counts


def _read_grader_sources(task: Task) -> bytes:
    """Return the source code of the task's programs that read test inputs, joined together.

    Those are the graders that are compiled with a solution, and any manager or interactor.
    """
    graders = (text for stub in task.rules.stubs.values() for text in stub.files.values())
    managers = (code.main.read_bytes() for code in task.type.programs().values())
    return b"\n".join([*graders, *managers])


def _find_secret_first_line(
    file_starts: Sequence[bytes], examples: Sequence[KitExample], grader_source: bytes
) -> bytes:
    """Return the secret word, like a password, on the first line of every test file, or b"".

    To count as a secret, the word must be long, must occur in the source code of the task's grader,
    and must not occur in the public examples.
    """
    lines = {_take_first_lines(start, 1).strip() for start in file_starts}
    line = lines.pop()
    is_shared_word = not lines and len(line) >= MIN_SECRET_LENGTH and len(line.split()) == 1
    is_public = any(line in example.text + (example.answer or b"") for example in examples)
    return line if is_shared_word and line in grader_source and not is_public else b""


def _find_tests_matching_examples(
    cases: Sequence[Case], examples: Sequence[KitExample], *, has_secret: bool
) -> list[tuple[int, Case, KitExample | None]]:
    """Find the official tests that consist of a few header lines followed by a public example.

    Return (header line count, test, example) for each. If the tests start with a secret word
    (`has_secret`), the example's lines may be in any order, because some tests shuffle them.
    """
    arranged = sorted if has_secret else list
    matches: list[tuple[int, Case, KitExample | None]] = []
    max_size = max((len(example.text) for example in examples), default=0) + MAX_HEADER_BYTES
    tests = [
        (case, _split_lines_into_words(case.read_input()))
        for case in cases
        if case.size <= max_size
    ]
    for example in examples:
        lines = _split_lines_into_words(example.text)
        for case, test_lines in tests if lines else ():
            count = len(test_lines) - len(lines)
            is_near = has_secret <= count <= MAX_HEADER_LINES
            if is_near and arranged(test_lines[count:]) == arranged(lines):
                matches.append((count, case, example))
    return matches


def _find_answer_header(
    cases: Sequence[Case], examples: Sequence[KitExample], grader_source: bytes
) -> bytes:
    """Return the fixed lines that start every answer file, such as a secret word and then "OK"."""
    starts = [_read_file_start(case.answer) for case in cases if case.answer.is_file()]
    if not (starts and _find_secret_first_line(starts, examples, grader_source)):
        return b""
    public = {_take_first_lines(example.answer or b"", 1).strip() for example in examples}
    header = b""
    for lines in zip(*(start.splitlines()[:MAX_HEADER_LINES] for start in starts), strict=False):
        word = lines[0].strip()
        is_fixed = len(set(lines)) == 1 and word in grader_source and word not in public
        if header and not (is_fixed and word.isalpha()):
            break
        header += word + b"\n"
    return header


def _read_file_start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_HEADER_BYTES)


def _take_first_lines(text: bytes, line_count: int) -> bytes:
    return b"".join(text[:MAX_HEADER_BYTES].splitlines(keepends=True)[:line_count])


def _split_lines_into_words(text: bytes) -> list[list[bytes]]:
    return [line.split() for line in text.rstrip().splitlines()]


def _count_words_per_line(text: bytes, line_count: int) -> tuple[int, ...]:
    """Return the number of words on each of the first `line_count` lines."""
    return tuple(len(line.split()) for line in _take_first_lines(text, line_count).splitlines())
