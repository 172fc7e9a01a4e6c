"""Detects whether a set of tests belongs to Dreaming, even if some of the tests are invalid."""

import contextlib
from collections.abc import Sequence

from dreaming_cli.solver import answer_text
from dreaming_cli.task.input_check import classify
from dreaming_cli.task.parsed_input import to_forest
from grader.common.errors import GraderError
from grader.common.text import without_bom
from grader.files.entries import Entry
from grader.resolve.download import Download
from grader.resolve.plain_tests import FilePair, tests_outside_archives

MAX_SAMPLED_TESTS = 9
MAX_CHECKED_ANSWERS = 3
# With fewer trails, another task could have the same input and answer by chance.
MIN_CONVINCING_TRAILS = 3
# This few invalid inputs in Dreaming's format are probably typed by hand, and not another task's.
FEW_TESTS = 2


def are_dreaming_tests(pairs: Sequence[FilePair]) -> bool:
    """Return whether the tests are for Dreaming, judging by a sample of small to large inputs.

    One correct answer to a non-trivial input is enough. Otherwise the sample votes: `right` and
    `wrong` count the answers to valid inputs, and `similar` counts the invalid inputs that still
    look like Dreaming's.
    """
    by_size = sorted(pairs, key=lambda pair: pair.input.size)
    sampled = by_size[:: -(-len(pairs) // MAX_SAMPLED_TESTS)]
    if _are_named_for_dreaming(pairs) and any(
        _resembles_dreaming_input(pair.input) for pair in sampled
    ):
        return True
    right = wrong = similar = 0
    for pair in sampled:
        try:
            text = classify(pair.input.read()).text
        except (ValueError, GraderError):
            similar += _resembles_dreaming_input(pair.input)
            continue
        if not _has_dreaming_answer(pair, text):
            wrong += 1
        elif text.count(b"\n") > MIN_CONVINCING_TRAILS:
            return True
        else:
            right += 1
    if right + wrong == len(sampled):
        return bool(right) or all(is_dreaming_input(pair.input) for pair in by_size)
    if wrong:
        return right > wrong
    return 2 * right >= len(sampled) or (right + similar == len(pairs) <= FEW_TESTS * (1 + right))


def _are_named_for_dreaming(pairs: Sequence[FilePair]) -> bool:
    return all("dreaming" in pair.input.parts[-1].lower() for pair in pairs)


def are_dreaming_samples(pairs: Sequence[FilePair]) -> bool:
    """Return whether a few sample tests are for Dreaming, by a stricter rule than for a folder.

    Many tasks on trees have inputs that are valid for Dreaming. So one answer must match the
    solver's, or every input must have "dreaming" in its name.
    """
    valid = [pair for pair in pairs[:MAX_SAMPLED_TESTS] if is_dreaming_input(pair.input)]
    answered = [
        pair for pair in valid if _has_dreaming_answer(pair, classify(pair.input.read()).text)
    ]
    return (bool(answered) or _are_named_for_dreaming(pairs)) and are_dreaming_tests(pairs)


def _has_dreaming_answer(pair: FilePair, text: bytes) -> bool:
    """Return whether a test's answer is the solver's. A missing or empty answer counts too."""
    with contextlib.suppress(GraderError):
        for answer in pair.answers:
            if words := without_bom(answer.read()).split():
                return words == answer_text(to_forest(text)).split()
    return True


def _resembles_dreaming_input(file: Entry) -> bool:
    """Return whether an input is blank, or has three words on all lines but at most one."""
    start = b""
    with contextlib.suppress(GraderError), file.open() as stream:
        start = stream.read(1 << 16)
    lines = [line.split() for line in without_bom(start).splitlines() if line.strip()]
    odd_lines = sum(len(line) != 3 for line in lines)
    if not lines or len(lines[0]) != 3:
        return not lines
    return odd_lines <= 1 and (len(lines) - odd_lines > 1 or lines[0][1] == b"0")


def is_dreaming_input(file: Entry) -> bool:
    try:
        classify(file.read())
    except (ValueError, GraderError):
        return False
    return True


def have_dreaming_answers(pairs: Sequence[FilePair]) -> bool:
    """Return whether the largest of these tests, which must be valid, have the solver's answers."""
    largest = sorted(pairs, key=lambda pair: pair.input.size)[-MAX_CHECKED_ANSWERS:]
    return all(_has_dreaming_answer(pair, classify(pair.input.read()).text) for pair in largest)


def refuse_another_task(download: Download, command: str) -> None:
    """Raise `GraderError` if a download is a package of another task, and not of Dreaming."""
    if not (download.is_folder and download.packages):
        return
    inputs = (download.file(test.input) for test in tests_outside_archives(download))
    if not any(map(is_dreaming_input, inputs)):
        cause = f"{download.path} holds another task, and {command} works only for Dreaming"
        raise GraderError(cause, "use dreaming grade or dreaming verify for that task")
