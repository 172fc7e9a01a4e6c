"""Converts between the statement's input format and the format of the official tests.

An IOI test starts with lines that the statement does not have: a secret that the grader checks,
and perhaps a flag. We call those lines its header. An answer has a header too.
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
    """The header lines that official tests add to the statement's format. The default adds none."""

    headers: Mapping[Path, bytes] = field(default_factory=dict)  # by the case's input file
    secret: bytes = b""  # the first line of every test, if the grader checks one
    answer_header: bytes = b""
    example: KitExample | None = None  # one of the kit's examples
    sample: Case | None = None  # the test that contains `example`, or else the smallest test
    is_confirmed: bool = False  # whether a test is a header followed by one of the kit's examples
    is_different: bool = False  # whether tests and examples differ even after the header

    def header_of(self, case: Case) -> bytes:
        return self.headers.get(case.input, b"")

    def input_of(self, case: Case) -> bytes:
        return case.read_input()[len(self.header_of(case)) :]

    def split_user_input(self, text: bytes, name: str) -> tuple[bytes, bytes]:
        """Split a user's input into its header, which is usually empty, and its body.

        Raise `GraderError` if the input is in the statement's format and cannot be converted.
        """
        if not self.sample:
            return b"", text
        header = self.header_of(self.sample)
        if self._is_official(text, header):
            user_header = _first_lines(text, header.count(b"\n"))
            return user_header, text[len(user_header) :]
        if (
            self.is_different
            and self.example
            and _word_counts(text, 1) == _word_counts(self.example.text, 1)
        ):
            raise GraderError(
                f"{name}: the official tests use a different format from the statement, and we"
                " cannot convert this input",
                self._official_format_advice,
            )
        return b"", text

    def _is_official(self, text: bytes, header: bytes) -> bool:
        """Return whether an input has a header, judging by the secret or by words per line."""
        if self.secret or not (header and self.example):
            return bool(self.secret) and text[:MAX_HEADER_BYTES].split()[:1] == [self.secret]
        count = header.count(b"\n") + 1
        official = _word_counts(header + self.example.text, count)
        return _word_counts(text, count) == official != _word_counts(self.example.text, count)

    def without_answer_header(self, output: bytes) -> bytes:
        """Strip the header lines that an output starts with. A grader's "WA" for "OK" is kept."""
        for line in self.answer_header.splitlines():
            if not (start := re.match(re.escape(line) + rb"\r?(\n|$)", output)):
                break
            output = output[start.end() :]
        return output

    def with_answer_header(self, answer: bytes) -> bytes:
        return self.answer_header + self.without_answer_header(answer)

    def result_without_header(self, result: CaseResult) -> CaseResult:
        """Return a result for display, with no header in its output or in its line number."""

        def renumbered(match: re.Match[str]) -> str:
            number = int(match[1]) - self.answer_header.count(b"\n")
            return f"line {number}" if number > 0 else match[0]

        detail = re.sub(r"^line (\d+)", renumbered, result.detail)
        return replace(result, detail=detail, output=self.without_answer_header(result.output))

    @property
    def format_warning(self) -> str:
        """Return a warning if the tests may add more than the secret line, or else ""."""
        if self.is_confirmed or not (self.secret and self.sample):
            return ""
        if self.example:
            reason = "no test matches the task's example files"
        else:
            reason = "the task has no example files"
        return (
            "we added the tests' secret first line to your input. The tests may differ in other"
            f" ways too, but we cannot check that because {reason}; see {self.sample.location}"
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
    def explaining_failures(self, name: str) -> Iterator[None]:
        """Replace a checker's "Judge Failure" on a user's input with an error that explains it."""
        try:
            yield
        except GraderError as error:
            if not (self.sample and CHECKER_GAVE_UP in error.cause):
                raise
            reason = "it may not be legal"
            if not self.is_confirmed:
                reason = "the official tests may use a different format from the statement"
            details = error.cause.partition(CHECKER_GAVE_UP)[2]
            # Drop the rest of the standard phrase, and the input's path in the sandbox.
            details = re.sub(r"(?i)^\W*(contact staff\W*)?| \(/\S*$", "", details)
            cause = f"{name}: the task's checker cannot use this input, so {reason}"
            raise GraderError(f"{cause} ({details})" if details else cause, self.remedy) from None


def learn_format(task: Task) -> StatementFormat:
    """Find the tests' headers by comparing the tests with the kit's examples.

    Only the start of a large test is read.
    """
    cases = sorted(
        (case for case in task.cases if not case.missing_file_error), key=lambda case: case.size
    )
    if not (task.toolkit.kit_examples and cases):
        return StatementFormat()
    examples, sources = task.toolkit.kit_examples(), _grader_sources(task)
    starts = {case.input: _start_of(case.input) for case in cases}
    secret = _find_secret(list(starts.values()), examples, sources)
    matches = _tests_matching_examples(cases, examples, has_secret=bool(secret))
    unmatched = int(bool(secret)), cases[0], next(iter(examples), None)
    count, sample, example = min(matches, key=lambda match: match[0]) if matches else unmatched
    headers = {path: _first_lines(start, count) for path, start in starts.items()}
    if len({_word_counts(header, count) for header in headers.values()}) > 1:  # a coincidence
        matches, (count, sample, example) = [], unmatched
        headers = {path: _first_lines(start, count) for path, start in starts.items()}
    bodies = [start[len(headers[path]) :] for path, start in starts.items()]
    return StatementFormat(
        headers,
        secret,
        _answer_header(cases, examples, sources) if count else b"",
        example,
        sample,
        is_confirmed=bool(matches),
        is_different=not matches and _first_lines_differ(bodies, examples),
    )


def _first_lines_differ(bodies: Sequence[bytes], examples: Sequence[KitExample]) -> bool:
    """Return whether all tests have one word count on line 1, and all examples have another."""
    test_counts = {_word_counts(body, 1) for body in bodies}
    example_counts = {_word_counts(example.text, 1) for example in examples}
    return len(test_counts) == len(example_counts) == 1 and test_counts != example_counts


def _grader_sources(task: Task) -> bytes:
    """Return the joined source code of the programs that read the input: graders and managers."""
    graders = (text for stub in task.rules.stubs.values() for text in stub.files.values())
    managers = (code.main.read_bytes() for code in task.type.programs().values())
    return b"\n".join([*graders, *managers])


def _find_secret(starts: Sequence[bytes], examples: Sequence[KitExample], sources: bytes) -> bytes:
    """Return the secret first line of the files, or b"" if they have none.

    A secret is one long word that starts every file, and is in the grader but not in the examples.
    """
    lines = {_first_lines(start, 1).strip() for start in starts}
    line = lines.pop()
    is_shared_word = not lines and len(line) >= MIN_SECRET_LENGTH and len(line.split()) == 1
    is_public = any(line in example.text + (example.answer or b"") for example in examples)
    return line if is_shared_word and line in sources and not is_public else b""


def _tests_matching_examples(
    cases: Sequence[Case], examples: Sequence[KitExample], *, has_secret: bool
) -> list[tuple[int, Case, KitExample | None]]:
    """Return (header line count, test, example) for each test that is a header plus an example.

    If there is a secret, the order of lines is ignored, because a test may shuffle an example.
    """
    arranged = sorted if has_secret else list
    matches: list[tuple[int, Case, KitExample | None]] = []
    max_size = max((len(example.text) for example in examples), default=0) + MAX_HEADER_BYTES
    tests = [(case, _words_by_line(case.read_input())) for case in cases if case.size <= max_size]
    for example in examples:
        lines = _words_by_line(example.text)
        for case, test_lines in tests if lines else ():
            count = len(test_lines) - len(lines)
            is_near = has_secret <= count <= MAX_HEADER_LINES
            if is_near and arranged(test_lines[count:]) == arranged(lines):
                matches.append((count, case, example))
    return matches


def _answer_header(cases: Sequence[Case], examples: Sequence[KitExample], sources: bytes) -> bytes:
    """Return the header of the answers: their secret line, and the fixed words that follow it."""
    starts = [_start_of(case.answer) for case in cases if case.answer.is_file()]
    if not (starts and _find_secret(starts, examples, sources)):
        return b""
    public = {_first_lines(example.answer or b"", 1).strip() for example in examples}
    header = b""
    for lines in zip(*(start.splitlines()[:MAX_HEADER_LINES] for start in starts), strict=False):
        word = lines[0].strip()
        is_fixed = len(set(lines)) == 1 and word in sources and word not in public
        if header and not (is_fixed and word.isalpha()):
            break
        header += word + b"\n"
    return header


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_HEADER_BYTES)


def _first_lines(text: bytes, count: int) -> bytes:
    return b"".join(text[:MAX_HEADER_BYTES].splitlines(keepends=True)[:count])


def _words_by_line(text: bytes) -> list[list[bytes]]:
    return [line.split() for line in text.rstrip().splitlines()]


def _word_counts(text: bytes, count: int) -> tuple[int, ...]:
    """Return the number of words on each of the first `count` lines."""
    return tuple(len(line.split()) for line in _first_lines(text, count).splitlines())
