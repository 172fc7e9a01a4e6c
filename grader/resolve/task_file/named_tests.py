"""Finding the tests that a task file names with its keys tests, inputs and answers."""

import glob
import posixpath
from collections.abc import Sequence
from fnmatch import fnmatchcase

from grader.files.archives import has_archive_name
from grader.formats.manifests import Field
from grader.resolve.bare_tests.file_names import Answer, NameDistance, Trust, folders_down_to
from grader.resolve.bare_tests.lone_files import lone_files
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.splitting import TaskTests, as_one_task
from grader.resolve.download import Download
from grader.resolve.task_file.applying import TaskFile


def tests_named_by(task_file: TaskFile, download: Download) -> TaskTests:
    """Match the patterns from the download's top, or from inside an archive's one folder."""
    tops = list(download.top.listing.entries_in(download.top.folder))
    starts = ["", f"{tops[0]}/"] if len(tops) == 1 else [""]
    patterns = [field.text() for key in ("tests", "inputs") for field in task_file[key].each()]
    reachable = _reachable_files(download, [start + text for text in patterns for start in starts])
    if task_file.has("inputs"):
        start = _start_of_inputs(patterns[0], starts, reachable)
        return as_one_task(_tests_by_patterns(reachable, task_file, start), {})
    unreachable = download.files.entries.keys() - set(reachable)
    tests = [test for test in download.pairing.tests if test.input not in unreachable]
    return _tests_in_folders(tests, task_file["tests"].each(), starts)


def _reachable_files(download: Download, patterns: Sequence[str]) -> list[str]:
    """List the loose files, and those in the archives that a pattern leads into."""
    named = {folder for text in patterns for folder in folders_down_to(posixpath.normpath(text))}
    for name in named.intersection(download.files.unopened):
        raise download.files.unopened[name]

    def is_reachable(path: str) -> bool:
        archive = next(filter(has_archive_name, folders_down_to(path)[:-1]), None)
        return not archive or archive in named

    return list(filter(is_reachable, download.files.entries))


def _start_of_inputs(pattern: str, starts: Sequence[str], files: Sequence[str]) -> str:
    fixed = pattern.partition("*")[0]
    return next((start for start in starts if any(f.startswith(start + fixed) for f in files)), "")


def _tests_in_folders(
    tests: Sequence[Test], patterns: Sequence[Field], starts: Sequence[str]
) -> TaskTests:
    lone = lone_files(tests)
    chosen: dict[Test, None] = {}
    for pattern in patterns:
        globs = [posixpath.normpath(start + pattern.text()) for start in starts]
        globs += ["*" if path == "." else f"{glob.escape(path)}/*" for path in globs]
        found = [test for test in tests if any(fnmatchcase(test.input, text) for text in globs)]
        if lone.keys() >= set(found):
            remedy = "for unusual names, give inputs and answers instead"
            pattern.refuse(f"has {pattern.text()!r}, where we find no test", remedy)
        chosen |= dict.fromkeys(found)
    return as_one_task(list(chosen), {test: why for test, why in lone.items() if test in chosen})


def _tests_by_patterns(files: Sequence[str], task_file: TaskFile, start: str) -> list[Test]:
    """Pair the files by a task file's two patterns, in which * is the case's name."""
    inputs, answers = task_file["inputs"], task_file["answers"]
    for pattern in (inputs, answers) if answers.is_set else (inputs,):
        if pattern.text().count("*") != 1:
            pattern.refuse("should hold one *, as in data/*.txt")
    stems = _stems_matching(posixpath.normpath(start + inputs.text()), files)
    wanted = {
        path: posixpath.normpath(start + answers.text().replace("*", stem))
        for path, stem in stems.items()
        if answers.is_set
    }
    present = set(wanted.values()).intersection(files)
    tests = [
        _stated_test(stem, path, present & {wanted.get(path, "")})
        for path, stem in stems.items()
        if stem and path not in present
    ]
    if answers.is_set and tests and not present:
        answers.refuse("matches no file", f"we looked for {wanted[tests[0].input]}")
    return tests or inputs.refuse("matches no file")


def _stems_matching(pattern: str, files: Sequence[str]) -> dict[str, str]:
    """Return what the pattern's * stands for in each path that matches."""
    before, _, after = pattern.partition("*")
    return {
        path: path[len(before) : len(path) - len(after)]
        for path in files
        if path.startswith(before) and path[len(before) :].endswith(after)
    }


def _stated_test(stem: str, input_path: str, answer_paths: set[str]) -> Test:
    folder, name = posixpath.split(stem)
    answers = tuple(Answer(path, "", Trust.RIGHT, NameDistance.WORD) for path in answer_paths)
    return Test(folder, name, name, input_path, answers)
