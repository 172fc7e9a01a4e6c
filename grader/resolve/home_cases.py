"""Loading a test folder for a task that knows its inputs: each is checked and classified."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.cache import Cache, cache_key
from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.resolve.plain_tests import Pairs
from grader.system.prefetch import prefetch
from grader.task.cases import Case
from grader.task.task import Task, UnusedFile
from grader.task.toolkit import Toolkit, ValidInput

# Smaller inputs are classified faster than a cache entry is read.
MIN_CACHED_BYTES = 2048
PREFETCH_BYTES = 1 << 18


def with_validated_cases(task: Task, found: Pairs, scratch: Path, progress: Progress) -> Task:
    """Give a task these cases, each in the subtasks that its validator finds.

    Raise a `GraderError` that names the file, for a missing answer or an invalid input.
    """
    toolkit, pairs = task.toolkit, found.pairs
    cache = Cache("inputs", scratch)
    cases: list[Case] = []
    checked_bytes = 0

    def check_ahead(indexes: Sequence[int]) -> None:
        for raw in (pairs[index].input.read() for index in indexes):
            if len(raw) >= MIN_CACHED_BYTES:
                _classify(raw, "", toolkit, cache)

    answers = [pair.read_answer() for pair in pairs]  # the quick refusals first
    with contextlib.ExitStack() as forks:
        for pair, answer in zip(pairs, answers, strict=True):
            progress("Checking inputs", len(cases), len(answers))
            location, raw = pair.input.location, pair.input.read()
            valid, was_known = _classify(raw, location, toolkit, cache)
            if not was_known and checked_bytes < PREFETCH_BYTES:
                checked_bytes += len(raw)
                if checked_bytes >= PREFETCH_BYTES:
                    rest = range(len(cases) + 1, len(answers))
                    forks.enter_context(prefetch(rest, check_ahead))
            input_file, answer_file = Path(pair.input.identity), scratch / f"answer-{len(cases)}"
            answer_file.write_bytes(answer)
            if valid.text != raw:
                input_file = scratch / f"input-{len(cases)}"
                input_file.write_bytes(valid.text)
            cases.append(Case(pair.name, location, input_file, answer_file, valid.subtasks))
    files = tuple(file.location for pair in pairs for file in (pair.input, *pair.answers))
    task = replace(task, cases=tuple(cases), provenance=replace(task.provenance, user_files=files))
    unused = (UnusedFile(path, "an answer with no input", True) for path in found.lone_answers)
    return task.with_unused(*unused).with_warnings(
        *(f"{each} has no input and is ignored" for each in found.lone_answers)
    )


def are_all_legal(toolkit: Toolkit, found: Pairs, scratch: Path) -> bool:
    """Tell whether every test has an answer and a legal input. Loading them then costs little."""
    cache = Cache("inputs", scratch)
    try:
        for pair in found.pairs:
            pair.read_answer()
            _classify(pair.input.read(), "", toolkit, cache)
    except GraderError:
        return False
    return True


def _classify(raw: bytes, name: str, toolkit: Toolkit, cache: Cache) -> tuple[ValidInput, bool]:
    """Check an input through the cache, and tell whether the cache knew it.

    An entry there is a line of JSON, then the normalised input if that differs from `raw`.
    """
    if len(raw) < MIN_CACHED_BYTES or not toolkit.validator:
        return toolkit.check(raw, name), False
    key = cache_key(toolkit.validator.revision, raw)
    if kept := cache.recall(key):
        heading, _, text = kept.partition(b"\n")
        return ValidInput(text or raw, tuple(json.loads(heading))), True
    valid = toolkit.check(raw, name)
    text = b"" if valid.text == raw else valid.text
    cache.keep(key, json.dumps(valid.subtasks).encode() + b"\n" + text)
    return valid, False
