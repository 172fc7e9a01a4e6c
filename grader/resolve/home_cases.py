"""Load the user's test files for Dreaming. Its built-in validator finds each input's subtasks."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.cache import Cache, cache_key
from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.resolve.plain_tests import FilePairs
from grader.system.prefetch import precompute_in_forks
from grader.task.cases import Case
from grader.task.task import Task, UnusedFile
from grader.task.toolkit import Toolkit, ValidInput

# Smaller inputs are classified faster than a cache entry is read.
MIN_CACHED_BYTES = 2048
PREFETCH_BYTES = 1 << 18


def with_validated_cases(task: Task, tests: FilePairs, scratch: Path, progress: Progress) -> Task:
    """Return a copy of the task with `tests` as its cases.

    The task's validator decides which subtasks each input belongs to. Raise a `GraderError` that
    names the file if an answer is missing or an input is invalid.
    """
    toolkit, pairs = task.toolkit, tests.pairs
    cache = Cache("inputs", scratch)
    cases: list[Case] = []
    checked_bytes = 0

    def warm_cache(indexes: Sequence[int]) -> None:
        for raw in (pairs[index].input.read_bytes() for index in indexes):
            if len(raw) >= MIN_CACHED_BYTES:
                _validate_input_with_cache(raw, "", toolkit, cache)

    # Report missing answers before the slow checks.
    answers = [pair.read_answer() for pair in pairs]
    with contextlib.ExitStack() as forks:
        for pair, answer in zip(pairs, answers, strict=True):
            progress("Checking inputs", len(cases), len(answers))
            location, raw = pair.input.location, pair.input.read_bytes()
            valid, was_cached = _validate_input_with_cache(raw, location, toolkit, cache)
            if not was_cached and checked_bytes < PREFETCH_BYTES:
                checked_bytes += len(raw)
                if checked_bytes >= PREFETCH_BYTES:
                    rest = range(len(cases) + 1, len(answers))
                    forks.enter_context(precompute_in_forks(rest, warm_cache))
            input_file, answer_file = Path(pair.input.identity), scratch / f"answer-{len(cases)}"
            answer_file.write_bytes(answer)
            if valid.text != raw:
                input_file = scratch / f"input-{len(cases)}"
                input_file.write_bytes(valid.text)
            cases.append(Case(pair.name, location, input_file, answer_file, valid.subtasks))
    files = tuple(file.location for pair in pairs for file in (pair.input, *pair.answers))
    task = replace(task, cases=tuple(cases), provenance=replace(task.provenance, user_files=files))
    unused = (
        UnusedFile(path, "this answer has no input file", True) for path in tests.lone_answers
    )
    return task.with_unused_files(*unused).with_warnings(
        *(f"{path} has no input and is ignored" for path in tests.lone_answers)
    )


def are_all_tests_valid(toolkit: Toolkit, tests: FilePairs, scratch: Path) -> bool:
    """Return whether every test has an answer and a valid input.

    The results are cached, so loading the same tests afterwards is cheap.
    """
    cache = Cache("inputs", scratch)
    try:
        for pair in tests.pairs:
            pair.read_answer()
            _validate_input_with_cache(pair.input.read_bytes(), "", toolkit, cache)
    except GraderError:
        return False
    return True


def _validate_input_with_cache(
    raw: bytes, name: str, toolkit: Toolkit, cache: Cache
) -> tuple[ValidInput, bool]:
    """Validate an input, using the cache. Return the result and whether it was a cache hit.

    A cache entry is a JSON line with the subtasks, then the normalised input if it is not `raw`.
    """
    if len(raw) < MIN_CACHED_BYTES or not toolkit.validator:
        return toolkit.validate_input(raw, name), False
    key = cache_key(toolkit.validator.revision, raw)
    if cache_entry := cache.load(key):
        heading, _, text = cache_entry.partition(b"\n")
        return ValidInput(text or raw, tuple(json.loads(heading))), True
    valid = toolkit.validate_input(raw, name)
    text = b"" if valid.text == raw else valid.text
    cache.store(key, json.dumps(valid.subtasks).encode() + b"\n" + text)
    return valid, False
