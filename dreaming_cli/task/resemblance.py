"""Telling a folder of Dreaming's tests, even a faulty one, from another task's."""

import contextlib
from collections.abc import Sequence

from dreaming_cli.solver import answer_text
from dreaming_cli.task.parsed_input import to_forest
from dreaming_cli.task.validator import classify
from grader.discovery.pairs import Pair
from grader.errors import GraderError
from grader.text import without_bom

PAIRS_LOOKED_AT = 9
# With fewer trails, many tasks have the same input and the same answer by chance.
TELLING_TRAILS = 3
# So few faulty inputs in Dreaming's layout are likelier a user's own than an olympiad's.
FEW = 2


def are_dreamings(pairs: Sequence[Pair]) -> bool:
    """Judge by some pairs: most inputs are valid, or a telling one has Dreaming's answer."""
    if all("dreaming" in pair.input.parts[-1].lower() for pair in pairs):
        return True
    smallest = sorted(pairs, key=lambda pair: pair.input.size)
    chosen = smallest[:: -(-len(pairs) // PAIRS_LOOKED_AT)]
    right = wrong = alike = 0
    for pair in chosen:
        text = b""
        try:
            text = pair.input.read()
            valid = classify(text).text
        except (ValueError, GraderError):
            alike += _has_dreamings_layout(text)
            continue
        if not _is_answered_rightly(pair, valid):
            wrong += 1
        elif valid.count(b"\n") > TELLING_TRAILS:
            return True
        else:
            right += 1
    if right + wrong == len(chosen):
        return bool(right) or len(chosen) == len(pairs)
    if wrong:
        return right > wrong
    return 2 * right >= len(chosen) or (right + alike == len(pairs) <= FEW * (1 + right))


def _is_answered_rightly(pair: Pair, text: bytes) -> bool:
    """Tell whether a valid input has Dreaming's answer, or none that can be read."""
    with contextlib.suppress(GraderError):
        for answer in pair.answers:
            if words := without_bom(answer.read()).split():
                return words == answer_text(to_forest(text)).split()
    return True


def _has_dreamings_layout(text: bytes) -> bool:
    """Tell whether a faulty input is blank, or has N, M and L and then lines like trails."""
    lines = [line.split() for line in without_bom(text[: 1 << 16]).splitlines() if line.strip()]
    odd = sum(len(line) != 3 for line in lines)
    if not lines or len(lines[0]) != 3:
        return not lines
    return odd <= 1 and (len(lines) - odd > 1 or lines[0][1] == b"0")
