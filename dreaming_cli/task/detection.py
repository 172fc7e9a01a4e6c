"""Telling a folder of Dreaming's tests, even a faulty one, from another task's."""

import contextlib
from collections.abc import Sequence

from dreaming_cli.solver import answer_text
from dreaming_cli.task.input_check import classify
from dreaming_cli.task.parsed_input import to_forest
from grader.common.errors import GraderError
from grader.common.text import without_bom
from grader.files.entries import Entry
from grader.resolve.download import Download
from grader.resolve.plain_tests import Pair, loose_tests

PAIRS_LOOKED_AT = 9
ANSWERS_CHECKED = 3
# With fewer trails, many tasks have the same input and the same answer by chance.
TELLING_TRAILS = 3
# So few faulty inputs in Dreaming's layout are likelier a user's own than an olympiad's.
FEW = 2


def are_dreamings(pairs: Sequence[Pair]) -> bool:
    """Judge by some pairs: most inputs are valid, or a telling one has Dreaming's answer."""
    smallest = sorted(pairs, key=lambda pair: pair.input.size)
    chosen = smallest[:: -(-len(pairs) // PAIRS_LOOKED_AT)]
    if _are_named_for_dreaming(pairs) and any(_has_dreamings_layout(p.input) for p in chosen):
        return True
    right = wrong = alike = 0
    for pair in chosen:
        try:
            valid = classify(pair.input.read()).text
        except (ValueError, GraderError):
            alike += _has_dreamings_layout(pair.input)
            continue
        if not _is_answered_rightly(pair, valid):
            wrong += 1
        elif valid.count(b"\n") > TELLING_TRAILS:
            return True
        else:
            right += 1
    if right + wrong == len(chosen):
        return bool(right) or all(is_an_input_of_dreaming(pair.input) for pair in smallest)
    if wrong:
        return right > wrong
    return 2 * right >= len(chosen) or (right + alike == len(pairs) <= FEW * (1 + right))


def _are_named_for_dreaming(pairs: Sequence[Pair]) -> bool:
    return all("dreaming" in pair.input.parts[-1].lower() for pair in pairs)


def are_surely_dreamings(pairs: Sequence[Pair]) -> bool:
    """Ask more of a few samples, since any task on trees has inputs that look like Dreaming's."""
    valid = [pair for pair in pairs[:PAIRS_LOOKED_AT] if is_an_input_of_dreaming(pair.input)]
    right = [pair for pair in valid if _is_answered_rightly(pair, classify(pair.input.read()).text)]
    return (bool(right) or _are_named_for_dreaming(pairs)) and are_dreamings(pairs)


def _is_answered_rightly(pair: Pair, text: bytes) -> bool:
    """Tell whether a valid input has Dreaming's answer, or none that can be read."""
    with contextlib.suppress(GraderError):
        for answer in pair.answers:
            if words := without_bom(answer.read()).split():
                return words == answer_text(to_forest(text)).split()
    return True


def _has_dreamings_layout(file: Entry) -> bool:
    """Tell whether a faulty input is blank, or has N, M and L and then lines like trails."""
    start = b""
    with contextlib.suppress(GraderError), file.open() as stream:
        start = stream.read(1 << 16)
    lines = [line.split() for line in without_bom(start).splitlines() if line.strip()]
    odd = sum(len(line) != 3 for line in lines)
    if not lines or len(lines[0]) != 3:
        return not lines
    return odd <= 1 and (len(lines) - odd > 1 or lines[0][1] == b"0")


def is_an_input_of_dreaming(file: Entry) -> bool:
    try:
        classify(file.read())
    except (ValueError, GraderError):
        return False
    return True


def has_dreamings_answers(pairs: Sequence[Pair]) -> bool:
    """Tell whether the largest of some legal inputs have Dreaming's answers."""
    largest = sorted(pairs, key=lambda pair: pair.input.size)[-ANSWERS_CHECKED:]
    return all(_is_answered_rightly(pair, classify(pair.input.read()).text) for pair in largest)


def refuse_another_task(download: Download, command: str) -> None:
    """Raise `GraderError` if a download is another task's package, which `command` cannot use."""
    if not (download.is_folder and download.packages):
        return
    inputs = (download.file(test.input) for test in loose_tests(download))
    if not any(map(is_an_input_of_dreaming, inputs)):
        cause = f"{download.path} holds another task, and {command} works only for Dreaming"
        raise GraderError(cause, "try grade or verify")
