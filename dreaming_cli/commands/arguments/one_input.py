"""Finding the one input that `run` is asked for, and its answer."""

import os
import sys
from pathlib import Path

from dreaming_cli.problem import InputError
from dreaming_cli.reader import read_forest
from dreaming_cli.solver import answer_text
from dreaming_cli.task.definition import FORMAT
from dreaming_cli.task.own_tests import own_case_names, own_input
from dreaming_cli.task.validator import classify
from grader.errors import GraderError
from grader.files.entries import is_archive, read_bounded
from grader.files.listing import read_named_file
from grader.formats.pairs import open_pairs
from grader.judge.selection import matches
from grader.judge.session import Jury
from grader.judge.single_run import own_case, sample_of
from grader.task.task import Case
from grader.text import listed, without_bom


def piped_input(wanted: str | None) -> bytes | None:
    """Unless it is asked for by "-", a terminal or an empty pipe counts as none."""
    if wanted != "-" and (wanted or sys.stdin.isatty()):
        return None
    data = read_bounded(sys.stdin.buffer, "standard input")
    return data if wanted or data.strip() else None


def find_case(jury: Jury, wanted: str | None, piped: bytes | None) -> Case:
    task = jury.task
    if piped is not None:
        return _for_text(jury, "standard input", piped, None)
    if wanted is None and task.format != FORMAT:
        return sample_of(task)
    if wanted and (os.path.exists(wanted) or any(map(is_archive, Path(wanted).parents))):
        return _for_file(jury, wanted)
    wanted = wanted or "sample"
    found = [case for case in task.cases if case.name == wanted]
    found = found or [case for case in task.cases if matches(case, wanted)]
    if len(found) > 1:
        raise GraderError(f"{wanted} may mean {listed([case.name for case in found])}; name one")
    if found:
        return found[0]
    if task.format == FORMAT and (problem := own_input(wanted)):
        return _for_text(jury, wanted, problem.encode(), None)
    from difflib import get_close_matches

    names = [case.name for case in task.cases] or own_case_names()
    [example] = get_close_matches(wanted, names, 1, cutoff=0)
    raise GraderError(f"{wanted}: no such file or case; cases have names like {example}")


def _for_file(jury: Jury, name: str) -> Case:
    path, answer = Path(name), None
    for case in jury.task.cases:
        if os.path.realpath(case.location) == os.path.realpath(path):
            return case
    if path.is_fifo() or path.is_char_device():  # as from <(./generate)
        with path.open("rb") as pipe:
            return _for_text(jury, name, read_bounded(pipe, name), None)
    if path.is_file() and jury.task.format != FORMAT:
        with open_pairs(path) as pairing:
            answer = next((file.read() for file in pairing.pairs[0].answers), None)
    return _for_text(jury, name, read_named_file(path), answer)


def _for_text(jury: Jury, name: str, text: bytes, answer: bytes | None) -> Case:
    """Dreaming's answers are the solver's: a dreaming.out may be the solution's own."""
    input_file, answer_file = (jury.workspace.scratch / each for each in ("own.in", "own.out"))
    if jury.task.format != FORMAT:
        input_file.write_bytes(without_bom(text))
        answer_file.write_bytes(without_bom(answer or b""))
        return own_case(jury, name, input_file, None if answer is None else answer_file)
    try:
        valid = classify(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    input_file.write_bytes(valid.text)
    answer_file.write_bytes(answer_text(read_forest(valid.text)))
    return Case(name, name, input_file, answer_file, valid.subtasks)
