"""Decides which evidence leads the explanation of a failed run.

Evidence has this order, because each kind can cause what the later kinds show:

1. The program never read its input, or never wrote its output where we read it.
2. The report of a crash, which names its own line.
3. The checker's advice, such as to print more digits.
4. A habit from Windows, if it can explain this failure.
5. A compiler's warning, if it can explain this failure.

A fault that a rerun with checks finds is shown too, unless it follows from 1 or 4.
"""

import contextlib
import re
from collections.abc import Sequence

from grader.common.legacy_encodings import decode_source
from grader.common.text import join_few
from grader.languages import languages_for
from grader.languages.executable import Program
from grader.languages.file_hints import FileHints
from grader.languages.hints import Hint, HintKind, hint_in_warning
from grader.languages.io_files import OUTPUT_NAME
from grader.languages.literals import MAX_CODE_LENGTH
from grader.languages.traces import CrashReport
from grader.task.programs import SolutionIO
from grader.verdicts.verdict import CaseResult, Verdict

MISSING_FILE = r"(?i)FileNotFound|No ?such ?file|(file|path) not found"
# Matches a wrong answer where the right number fits in 32 bits.
SMALL_ANSWER = r"expected -?\d{1,9}, got -?\d+$"
NO_OUTPUT = r"got nothing$|^it did not write"
# Matches what the checks say of a value that is garbage.
GARBAGE_VALUE = r"index (-\d|\d{10})|overflows long"
# Warnings about code that is right in most programs. They are shown, but never called the cause.
DOUBTFUL_WARNING = r"may be (used )?uninit|as truth value|assignment as a condition"
# Warnings about a wrong value, which seldom crashes a program.
VALUE_WARNING = r"format .*type .[\w ]+., but|format specifies type '[\w ]+' |comparison of|Syntax"
SHORT_INTEGER_WARNING, MAX_SHORT_INTEGER = "Integer ends at 32767", 32767
SEARCHED_INPUT_BYTES = 1 << 16


def find_leading_hint(
    result: CaseResult,
    trace: CrashReport | None,
    unread: Sequence[str],
    streams: SolutionIO,
    program: Program,
) -> Hint | None:
    """Return the hint that is the likeliest cause of a failure, or None if other evidence leads.

    `unread` lists the outputs that the program wrote but that we did not judge.
    """
    hints = list(filter(None, map(hint_in_warning, program.warnings)))
    if file_hint := next((hint for hint in hints if hint.is_about_files), None):
        return file_hint
    if trace:
        return _find_missing_file(trace, streams, program)
    if unread and _may_be_the_answer(unread, result.verdict):
        return _describe_unread_outputs(unread, streams)
    return next((hint for hint in hints if _habit_can_explain(hint.kind, result)), None)


def _find_missing_file(trace: CrashReport, streams: SolutionIO, program: Program) -> Hint | None:
    """Return a hint if the program crashed because it opened a file that the task does not have."""
    origin = program.origin
    languages = languages_for(origin.code.main) if origin else []
    if not (origin and languages and re.search(MISSING_FILE, trace.description)):
        return None
    code = re.sub(r"\r\n?", "\n", decode_source(origin.text[:MAX_CODE_LENGTH]))
    line = trace.frames[0].line if trace.frames else len(code)
    hints = FileHints(origin.code.main.name, languages[0].key, streams)
    return hints.for_missing_file(code, trace.description, line)


def _may_be_the_answer(unread: Sequence[str], verdict: Verdict) -> bool:
    """Return whether the outputs that we did not judge may be more than debug output.

    A program that was stopped early may not have reached the code that writes its answer.
    """
    if verdict is Verdict.WA:
        return True
    return verdict is not Verdict.OLE and any(map(OUTPUT_NAME.fullmatch, unread))


def _describe_unread_outputs(unread: Sequence[str], streams: SolutionIO) -> Hint:
    text = f"it wrote {join_few(unread)}, but we read {streams.output_places}"
    advice = f"read {streams.input_places}, and write {streams.output_places}"
    if any(name.lower() == streams.output_name.lower() for name in unread):
        text = (
            f"it wrote {streams.output_name} and standard output, but we read only standard output"
        )
        advice = "send debug output to standard error"
    return Hint(HintKind.OUTPUT, "", 0, text, advice)


def _habit_can_explain(kind: HintKind, result: CaseResult) -> bool:
    if kind is HintKind.PAUSE:
        return "which CMS forbids" in result.detail
    if re.search(NO_OUTPUT, result.detail):
        return False
    is_wrong = result.verdict is Verdict.WA and not result.checker_result.advice
    if kind is HintKind.PRINTF:  # Linux prints the low 32 bits, after some spaces
        return is_wrong and not re.search(SMALL_ANSWER, result.detail)
    return is_wrong or (result.verdict is Verdict.RE and not result.detail)


def is_consequence(place: str, description: str, hint: Hint | None) -> bool:
    """Return whether a fault that the checks found at `place` probably follows from the `hint`."""
    if not (hint and hint.kind in (HintKind.SCANF, HintKind.RAND)):
        return False
    return place == hint.place or bool(re.search(GARBAGE_VALUE, description))


def advice_from_warnings(result: CaseResult, warnings: Sequence[str]) -> str:
    """Return advice to fix the first warning that can explain a failure, or "" if none can."""
    for warning in warnings:
        if _warning_can_explain(warning, result):
            line = re.match(r".*?[:(](\d+)[:,)]", warning)
            if line and len(warnings) > 1:
                return f"fix what the warning about line {line[1]} points to"
            return "fix what the first warning points to"
    return ""


def _warning_can_explain(warning: str, result: CaseResult) -> bool:
    if hint_in_warning(warning) or re.search(DOUBTFUL_WARNING, warning):
        return False
    if result.verdict is Verdict.RE:  # a broken limit has a detail, and a crash has none yet
        if result.detail or re.search(VALUE_WARNING, warning):
            return False
    elif result.verdict is not Verdict.WA:
        return False
    return SHORT_INTEGER_WARNING not in warning or _has_large_number(result)


def _has_large_number(result: CaseResult) -> bool:
    """Return whether a case's input or answer starts with a number that needs over 16 bits."""
    text = b""
    for path in (result.case.input, result.case.answer):
        with contextlib.suppress(OSError), path.open("rb") as file:
            text += file.read(SEARCHED_INPUT_BYTES) + b"\n"
    numbers = re.finditer(rb"(?<![.\d])\d{5,6}", text)
    return any(int(number[0]) > MAX_SHORT_INTEGER for number in numbers)
