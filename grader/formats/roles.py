"""Guesses whether a source is a checker, grader or solution, from its name, folder and text.

This is needed for tasks with no settings file that lists their programs.
"""

import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from grader.common import vocabulary
from grader.common.vocabulary import contains, matches_fully
from grader.formats.package import MAX_KIT_BYTES, Package
from grader.formats.program_sources import find_included_files, load_author_solution
from grader.languages import all_languages, languages_for
from grader.languages.c.headers import HEADER_ENDINGS
from grader.task.labels import ACCEPTED, PARTIAL, AuthorSolution, Expectation, ExpectationLevel
from grader.task.programs import CheckerProtocol, ProgramFiles
from grader.task.task import MIB, GraderFiles


def file_name_words(path: str) -> list[str]:
    """Return the lower-case words of a file's stem: "bruteForce_2.py" gives brute, force and 2."""
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", Path(path).stem)
    return [word for word in re.split(r"[\W_]+", stem.lower()) if word]


def folders_outside_task_path(path: str, home: str) -> list[str]:
    """Return the folder names in `path`, without the leading ones that it shares with `home`.

    `home` is the task's folder. For "tools/sol/a.cpp" in the task "tools", the result is ["sol"].
    The task's own name is dropped so that it is not taken as a hint of what the file is for.
    """
    folders = path.split("/")[:-1]
    return folders[len(posixpath.commonprefix([folders, home.split("/")])) :]


def is_in_kit(path: str, home: str = "") -> bool:
    """Return whether a file is in a folder of files for contestants, such as attachments/."""
    return any(
        matches_fully(vocabulary.KIT_FOLDER, part) for part in folders_outside_task_path(path, home)
    )


def find_generator_file(files: Sequence[str]) -> str:
    """Return the file that seems to make the tests, or "" if none does."""
    return next((path for path in files if contains(vocabulary.GENERATOR_PATH, path)), "")


def read_file_head(package: Package, name: str) -> str:
    """Return the first 64 KiB of a file as text. The file may be inside an archive."""
    holder, inner = package.split_at_archive(name)
    return holder.read_head(inner)


def detect_checker_protocol(code: ProgramFiles) -> tuple[CheckerProtocol, bool]:
    """Guess from a checker's source how to call it: as testlib, CMS or Kattis does.

    Return that protocol, and whether the guess is certain. A checker that uses the IOI's modified
    testlib.h follows CMS's protocol.
    """
    with code.main.open("rb") as file:
        text = file.read(4 * MIB)
    if b"\0" in text:  # a binary, where only testlib's usage text is evidence
        is_standard_testlib = (
            b"<input-file> <output-file> <answer-file>" in text and b"Judge Failure" not in text
        )
        return (
            CheckerProtocol.TESTLIB if is_standard_testlib else CheckerProtocol.CMS,
            is_standard_testlib,
        )
    if b"registerLemonChecker" in text:  # from a copy of testlib.h that is adapted to Lemon
        return CheckerProtocol.LEMON, True
    if b"testlib.h" in text:
        testlib = code.companions.get("testlib.h")
        is_ioi_fork = testlib and b"registerChecker" in testlib.read_bytes()
        return CheckerProtocol.CMS if is_ioi_fork else CheckerProtocol.TESTLIB, True
    if b"validate.h" in text:
        return CheckerProtocol.KATTIS, True
    is_kattis = all(re.search(rb"\b%d\b" % n, text) for n in (42, 43))
    return CheckerProtocol.KATTIS if is_kattis else CheckerProtocol.CMS, False


def takes_answer_first(code: ProgramFiles) -> bool | None:
    """Return whether a checker takes the correct answer before the solution's output in argv.

    This is guessed from its variable names: `_, inp, answer, output = sys.argv` gives True. Return
    None if the names are unclear.
    """
    with code.main.open("rb") as file:
        text = file.read(4 * MIB).decode(errors="replace")
    if unpacked := re.search(r"(\w{1,40}), *(\w{1,40})\)? *=.{0,200}argv\b(?!\[\d])", text):
        names = list(unpacked.groups())
    else:  # the last name that is declared or assigned before each argument is used
        pattern = r"(?m)(?:^|[;,{])[ \t]*(?:[\w:*]{1,40}[ *]+){0,2}(\w{1,40}) *[=(][^;,\n]{0,80}"
        uses = (re.search(rf"{pattern}argv\[{position}]", text) for position in (2, 3))
        names = [use[1] if use else "" for use in uses]
    answer_words = "|".join(word for word in vocabulary.RIGHT_ANSWER_WORDS if len(word) > 2)
    second, third = (bool(re.search(answer_words, name.lower())) for name in names)
    return second if second != third else None


def opens_pipes_by_name(driver: str) -> bool:
    """Return whether a grader's source code seems to take two pipe names from its command line.

    If not, the grader talks to the task's manager program through standard input and output.
    """
    return bool(re.search(r"argv\s*\[\s*2|args\s*\[\s*1|(?i:paramstr\s*\(\s*2)", driver))


def load_stubs(package: Package, names: Sequence[str]) -> dict[str, GraderFiles]:
    """Load the graders among the files `names`, with their headers, keyed by a suffix like ".cpp".

    A grader (or stub) is the task's code that is built together with a solution.
    """

    def driver_rank(name: str) -> tuple[bool, bool]:
        has_main = re.search(
            r"\bmain\s*\(|__main__|(?im:^\s*program\b)", read_file_head(package, name)
        )
        return not has_main, {"grader", "stub", "driver", "main"}.isdisjoint(file_name_words(name))

    stubs = {}
    for language in all_languages():
        sources = [name for name in names if name.lower().endswith(language.suffixes)]
        if not sources:
            continue
        uses_headers = language.stub_endings == HEADER_ENDINGS
        files = _read_stub_headers(package, sources[0]) if uses_headers else {}
        for name in names:
            if name in sources or not languages_for(Path(name)):
                holder, inner = package.split_at_archive(name)
                files[posixpath.basename(name)] = holder.read_bytes(inner, MAX_KIT_BYTES)
        driver = min(sources, key=driver_rank)
        is_library = language.has_parts and driver_rank(driver)[0]  # the solution has main()
        stubs[language.suffix] = GraderFiles(
            "" if is_library else posixpath.basename(driver), files
        )
    return stubs


def _read_stub_headers(package: Package, source: str) -> dict[str, bytes]:
    """Read the headers that the C or C++ grader `source` includes.

    If the grader is in a subfolder, also read the other headers there, which a solution may need.
    """
    holder, inner = package.split_at_archive(source)
    paths = find_included_files(holder, [inner])
    if folder := posixpath.dirname(inner):  # the solution may need a header that the stub does not
        for name in holder.names_in(folder):
            if name.endswith(HEADER_ENDINGS) and name != "testlib.h":
                paths[name] = holder.real_path(f"{folder}/{name}")
    return {name: path.read_bytes() for name, path in paths.items() if ".." not in name}


def find_author_solutions(
    package: Package, files: Sequence[str], task: str, home: str = ""
) -> Iterator[AuthorSolution]:
    """Yield the sources among `files` that seem to be solutions by the task's authors.

    Checkers, generators and the like are left out. Only a solution in a folder such as correct/ is
    required to pass. A file name such as sol.cpp only suggests that the solution is correct.
    """
    sources = [name for name in files if _may_be_a_solution(package, name, home)]
    common_folder = os.path.commonpath([posixpath.dirname(name) for name in sources] or [""])
    for name in sources:
        label, is_correct = _guess_label_and_correctness(name, task)
        expectation = Expectation(
            label, ExpectationLevel.WHOLE, permitted=ACCEPTED | PARTIAL, expected=ACCEPTED
        )
        yield AuthorSolution(
            posixpath.relpath(name, common_folder or "."),
            load_author_solution(*package.split_at_archive(name)),
            label,
            (expectation,) if label else (),
            is_model=label.lower() not in ("", "correct", "accepted", "ac"),
            is_correct=is_correct,
        )


def _guess_label_and_correctness(path: str, task: str) -> tuple[str, bool]:
    """Guess from a solution's path whether it is correct. Return (label, seems correct).

    The label is the name of the solution's folder if that is a word like "accepted", and else "".
    """
    parent, words = path.split("/")[-2:-1], file_name_words(path)
    if any(matches_fully(vocabulary.WRONG_SOLUTION, word) for word in (*words, *parent)):
        return "", False
    if parent and matches_fully(vocabulary.RIGHT_SOLUTIONS_FOLDER, parent[0]):
        return parent[0], True
    other_words = set(words) - {*file_name_words(task), task.lower()}
    return "", all(matches_fully(vocabulary.MODEL_SOLUTION, word) for word in other_words)


def _may_be_a_solution(package: Package, name: str, home: str) -> bool:
    if not languages_for(Path(name)) or is_in_kit(name, home):
        return False
    folders = [
        part
        for part in folders_outside_task_path(name, home)
        if not re.match(r"(?i)test|data", part)
    ]
    words = [re.sub(r"\d+$", "", part) for part in (*file_name_words(name), *folders)]
    if any(matches_fully(vocabulary.NOT_A_SOLUTION, word) for word in words):
        return False
    return not re.search(r"testlib\.h|\bargv\[|subprocess|argparse", read_file_head(package, name))
