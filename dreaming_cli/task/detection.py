"""Detects whether a set of tests belongs to Dreaming, even if some of the tests are invalid."""

import contextlib
from collections.abc import Sequence

from dreaming_cli.solver import solve_to_answer_bytes
from dreaming_cli.task.input_check import validate_and_find_subtasks
from dreaming_cli.task.parsed_input import input_bytes_to_forest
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
    """Return whether the tests are for Dreaming, judging by a few inputs of various sizes.

    One non-trivial input whose answer file matches our solver is enough. Otherwise the decision
    weighs three counts: valid inputs with a matching answer, valid inputs with a different answer,
    and invalid inputs that still look like Dreaming's format.
    """
    by_size = sorted(pairs, key=lambda pair: pair.input.size)
    sampled = by_size[:: -(-len(pairs) // MAX_SAMPLED_TESTS)]
    if _all_file_names_mention_dreaming(pairs) and any(
        _resembles_dreaming_input(pair.input) for pair in sampled
    ):
        return True
    right = wrong = similar = 0
    for pair in sampled:
        try:
            text = validate_and_find_subtasks(pair.input.read_bytes()).text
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


def _all_file_names_mention_dreaming(pairs: Sequence[FilePair]) -> bool:
    return all("dreaming" in pair.input.path_parts[-1].lower() for pair in pairs)


def are_dreaming_samples(pairs: Sequence[FilePair]) -> bool:
    """Return whether a few example tests, such as those beside a solution, are for Dreaming.

    Many other tasks about trees have inputs that are also valid for Dreaming. So this adds a
    condition to `are_dreaming_tests`: one answer file must match our solver, or every input must
    have "dreaming" in its file name.
    """
    valid = [pair for pair in pairs[:MAX_SAMPLED_TESTS] if is_dreaming_input(pair.input)]
    answered = [
        pair
        for pair in valid
        if _has_dreaming_answer(pair, validate_and_find_subtasks(pair.input.read_bytes()).text)
    ]
    return (bool(answered) or _all_file_names_mention_dreaming(pairs)) and are_dreaming_tests(pairs)


def _has_dreaming_answer(pair: FilePair, input_text: bytes) -> bool:
    """Return whether a test's answer file matches our solver's answer for `input_text`.

    Return True as well if the answer file is missing or empty.
    """
    with contextlib.suppress(GraderError):
        for answer in pair.answers:
            if words := without_bom(answer.read_bytes()).split():
                return words == solve_to_answer_bytes(input_bytes_to_forest(input_text)).split()
    return True


def _resembles_dreaming_input(file: Entry) -> bool:
    """Return whether a file, even if invalid, looks like a Dreaming input: three words per line.

    One line after the first may have another number of words. A blank file also counts.
    """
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
        validate_and_find_subtasks(file.read_bytes())
    except (ValueError, GraderError):
        return False
    return True


def have_dreaming_answers(pairs: Sequence[FilePair]) -> bool:
    """Return whether the answer files of the three largest tests match our Dreaming solver.

    The inputs must already be known to be valid.
    """
    largest = sorted(pairs, key=lambda pair: pair.input.size)[-MAX_CHECKED_ANSWERS:]
    return all(
        _has_dreaming_answer(pair, validate_and_find_subtasks(pair.input.read_bytes()).text)
        for pair in largest
    )


def raise_unless_task_is_dreaming(download: Download, command: str) -> None:
    """Raise `GraderError` if the folder that the user named is a package for a different task.

    `command` is the name of a command that works only for Dreaming, for the error message.
    """
    if not (download.is_folder and download.packages):
        return
    inputs = (download.get_file_entry(test.input) for test in tests_outside_archives(download))
    if not any(map(is_dreaming_input, inputs)):
        cause = f"{download.path} contains a different task, but {command} works only for Dreaming"
        raise GraderError(cause, "for other tasks, use dreaming grade or dreaming verify")
