"""Converting between the statement's input format and that of the official tests.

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
    """What a task's official tests add to the statement's format. By default they add nothing."""

    headers: Mapping[Path, bytes] = field(default_factory=dict)  # by the case's input file
    secret: bytes = b""  # the first line of every test, if the grader checks one
    answer_header: bytes = b""
    example: KitExample | None = None  # one of the kit's
    sample: Case | None = None  # the test that holds that example, or else the smallest
    is_confirmed: bool = False  # whether a test is a header followed by one of the kit's examples
    is_different: bool = False  # whether the tests and the examples differ after the header too

    def header_of(self, case: Case) -> bytes:
        return self.headers.get(case.input, b"")

    def input_of(self, case: Case) -> bytes:
        return case.read_input()[len(self.header_of(case)) :]

    def from_user(self, text: bytes, name: str) -> tuple[bytes, bytes]:
        """Split a user's input into its own header, which is usually empty, and the rest.

        Raise `GraderError` for an input in the statement's format, if we cannot convert that.
        """
        if not self.sample:
            return b"", text
        header = self.header_of(self.sample)
        if self._is_official(text, header):
            own_header = _first_lines(text, header.count(b"\n"))
            return own_header, text[len(own_header) :]
        if self.is_different and self.example and _shape(text, 1) == _shape(self.example.text, 1):
            raise GraderError(f"{name}: {self._difference}", self._write_it_as_a_test)
        return b"", text

    def _is_official(self, text: bytes, header: bytes) -> bool:
        """Tell by the secret, or else by the number of words on each of the first lines."""
        if self.secret or not (header and self.example):
            return bool(self.secret) and text[:MAX_HEADER_BYTES].split()[:1] == [self.secret]
        count = header.count(b"\n") + 1
        official = _shape(header + self.example.text, count)
        return _shape(text, count) == official != _shape(self.example.text, count)

    def without_answer_header(self, output: bytes) -> bytes:
        """Remove as much of the header as an output has. A grader's WA in place of OK stays."""
        for line in self.answer_header.splitlines():
            if not (start := re.match(re.escape(line) + rb"\r?(\n|$)", output)):
                break
            output = output[start.end() :]
        return output

    def with_answer_header(self, answer: bytes) -> bytes:
        return self.answer_header + self.without_answer_header(answer)

    def shown_result(self, result: CaseResult) -> CaseResult:
        """Remove the header from a result's output, and from the line number in its message."""

        def renumbered(match: re.Match[str]) -> str:
            number = int(match[1]) - self.answer_header.count(b"\n")
            return f"line {number}" if number > 0 else match[0]

        detail = re.sub(r"^line (\d+)", renumbered, result.detail)
        return replace(result, detail=detail, output=self.without_answer_header(result.output))

    @property
    def doubt(self) -> str:
        """Return a warning if the secret may not be all that the tests add, or else ""."""
        if self.is_confirmed or not (self.secret and self.sample):
            return ""
        reason = "no test holds an example of the kit" if self.example else "the kit is absent"
        return (
            "we add the tests' secret first line to your input. Their format may differ in other"
            f" ways too, which we cannot check because {reason}; see {self.sample.location}"
        )

    @property
    def remedy(self) -> str:
        """Say how to correct an input that the task's programs cannot read, or return ""."""
        if self.is_confirmed and self.example:
            return f"compare it with {self.example.location}"
        return self._write_it_as_a_test if self.sample else ""

    @property
    def _write_it_as_a_test(self) -> str:
        assert self.sample
        return f"write the input as in {self.sample.location}, with all its first lines"

    @property
    def _difference(self) -> str:
        return "the official tests have another format than the statement, and we cannot convert it"

    @contextlib.contextmanager
    def explaining_failures(self, name: str) -> Iterator[None]:
        """Reword the error of a checker that gives up on a user's input."""
        try:
            yield
        except GraderError as error:
            if not (self.sample and CHECKER_GAVE_UP in error.cause):
                raise
            reason = "it may not be legal"
            if not self.is_confirmed:
                reason = "the official tests may have another format than the statement"
            details = error.cause.partition(CHECKER_GAVE_UP)[2]
            # The rest of the stock phrase, and the input's path in the sandbox, are of no use.
            details = re.sub(r"(?i)^\W*(contact staff\W*)?| \(/\S*$", "", details)
            cause = f"{name}: the task's checker cannot use this input, so {reason}"
            raise GraderError(f"{cause} ({details})" if details else cause, self.remedy) from None


def learn_format(task: Task) -> StatementFormat:
    """Compare the kit's examples with the tests. Only the start of a large test is read."""
    cases = sorted((case for case in task.cases if not case.absence), key=lambda case: case.size)
    if not (task.toolkit.kit_examples and cases):
        return StatementFormat()
    examples, sources = task.toolkit.kit_examples(), _grader_sources(task)
    starts = {case.input: _start_of(case.input) for case in cases}
    secret = _secret(list(starts.values()), examples, sources)
    matches = _matches(cases, examples, has_secret=bool(secret))
    unmatched = int(bool(secret)), cases[0], next(iter(examples), None)
    count, sample, example = min(matches, key=lambda match: match[0]) if matches else unmatched
    headers = {path: _first_lines(start, count) for path, start in starts.items()}
    if len({_shape(header, count) for header in headers.values()}) > 1:  # a match by chance
        matches, (count, sample, example) = [], unmatched
        headers = {path: _first_lines(start, count) for path, start in starts.items()}
    test_shapes = {_shape(start[len(headers[path]) :], 1) for path, start in starts.items()}
    example_shapes = {_shape(example.text, 1) for example in examples}
    is_different = len(test_shapes) == len(example_shapes) == 1 and test_shapes != example_shapes
    return StatementFormat(
        headers,
        secret,
        _answer_header(cases, examples, sources) if count else b"",
        example,
        sample,
        is_confirmed=bool(matches),
        is_different=is_different and not matches,
    )


def _grader_sources(task: Task) -> bytes:
    """Join the sources that read the input: the graders, and any manager."""
    graders = (text for stub in task.rules.stubs.values() for text in stub.files.values())
    managers = (code.main.read_bytes() for code in task.type.programs().values())
    return b"\n".join([*graders, *managers])


def _secret(starts: Sequence[bytes], examples: Sequence[KitExample], sources: bytes) -> bytes:
    """Return the long word that every test starts with, the grader knows, and the kit lacks."""
    lines = {_first_lines(start, 1).strip() for start in starts}
    line = lines.pop()
    is_shared_word = not lines and len(line) >= MIN_SECRET_LENGTH and len(line.split()) == 1
    is_public = any(line in example.text + (example.answer or b"") for example in examples)
    return line if is_shared_word and line in sources and not is_public else b""


def _matches(
    cases: Sequence[Case], examples: Sequence[KitExample], *, has_secret: bool
) -> list[tuple[int, Case, KitExample | None]]:
    """List each test that is a header and then an example, with the header's number of lines.

    With a secret, the lines may be in another order: a test may shuffle an example's parts.
    """
    arranged = sorted if has_secret else list
    matches: list[tuple[int, Case, KitExample | None]] = []
    room = max((len(example.text) for example in examples), default=0) + MAX_HEADER_BYTES
    tests = [(case, _words_by_line(case.read_input())) for case in cases if case.size <= room]
    for example in examples:
        lines = _words_by_line(example.text)
        for case, test_lines in tests if lines else ():
            count = len(test_lines) - len(lines)
            is_near = has_secret <= count <= MAX_HEADER_LINES
            if is_near and arranged(test_lines[count:]) == arranged(lines):
                matches.append((count, case, example))
    return matches


def _answer_header(cases: Sequence[Case], examples: Sequence[KitExample], sources: bytes) -> bytes:
    """Return the secret that every answer starts with, and the grader's fixed words after it."""
    starts = [_start_of(case.answer) for case in cases if case.answer.is_file()]
    if not (starts and _secret(starts, examples, sources)):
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


def _shape(text: bytes, count: int) -> tuple[int, ...]:
    """Count the words on each of the first lines."""
    return tuple(len(line.split()) for line in _first_lines(text, count).splitlines())
