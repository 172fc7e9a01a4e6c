"""Telling what a program is for, where no manifest says: by its name, its folder and its text."""

import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from grader.common import vocabulary
from grader.common.vocabulary import contains, is_word
from grader.formats.package import MAX_KIT_BYTES, Package
from grader.formats.program_sources import included_files, solution_at
from grader.languages import all_languages, languages_for
from grader.languages.c.headers import HEADER_ENDINGS
from grader.task.labels import ACCEPTED, PARTIAL, AuthorSolution, Expectation, Level
from grader.task.programs import CheckerProtocol, Code
from grader.task.task import MIB, Stub


def words_of(path: str) -> list[str]:
    """Split the name of a file, without its suffix, into words."""
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", Path(path).stem)
    return [word for word in re.split(r"[\W_]+", stem.lower()) if word]


def folders_of(path: str, home: str) -> list[str]:
    """List the folders of a path, without those that the task's `home` lies in too.

    A task may be called "dist" or "tools", and its own name gives none of its files a role.
    """
    folders = path.split("/")[:-1]
    return folders[len(posixpath.commonprefix([folders, home.split("/")])) :]


def is_in_kit(path: str, home: str = "") -> bool:
    return any(is_word(vocabulary.KIT_FOLDER, part) for part in folders_of(path, home))


def generator_among(files: Sequence[str]) -> str:
    """Return the file that seems to make the tests, or "" if none does."""
    return next((path for path in files if contains(vocabulary.GENERATOR_PATH, path)), "")


def head_of(package: Package, name: str) -> str:
    holder, inner = package.holder(name)
    return holder.head(inner)


def protocol_of(code: Code) -> tuple[CheckerProtocol, bool]:
    """Tell a checker's protocol by what it uses, and whether a library leaves no doubt of that.

    The IOI's own testlib speaks the protocol of CMS.
    """
    with code.main.open("rb") as file:
        text = file.read(4 * MIB)
    if b"\0" in text:  # built, so only testlib's own words can tell
        is_stock = (
            b"<input-file> <output-file> <answer-file>" in text and b"Judge Failure" not in text
        )
        return CheckerProtocol.TESTLIB if is_stock else CheckerProtocol.CMS, is_stock
    if b"testlib.h" in text:
        testlib = code.companions.get("testlib.h")
        is_the_iois = testlib and b"registerChecker" in testlib.read_bytes()
        return CheckerProtocol.CMS if is_the_iois else CheckerProtocol.TESTLIB, True
    if b"validate.h" in text:
        return CheckerProtocol.KATTIS, True
    is_kattis = all(re.search(rb"\b%d\b" % n, text) for n in (42, 43))
    return CheckerProtocol.KATTIS if is_kattis else CheckerProtocol.CMS, False


def takes_answer_first(code: Code) -> bool | None:
    """Tell by a checker's variable names whether its second argument is the answer.

    It is in `_, given, answer, output = sys.argv`. Return None if the names do not tell.
    """
    with code.main.open("rb") as file:
        text = file.read(4 * MIB).decode(errors="replace")
    if unpacked := re.search(r"(\w{1,40}), *(\w{1,40})\)? *=.{0,200}argv\b(?!\[\d])", text):
        names = list(unpacked.groups())
    else:  # the last name that is declared or assigned before each argument is used
        pattern = r"(?m)(?:^|[;,{])[ \t]*(?:[\w:*]{1,40}[ *]+){0,2}(\w{1,40}) *[=(][^;,\n]{0,80}"
        uses = (re.search(rf"{pattern}argv\[{place}]", text) for place in (2, 3))
        names = [use[1] if use else "" for use in uses]
    answer_words = "|".join(word for word in vocabulary.RIGHT_ANSWER_WORDS if len(word) > 2)
    second, third = (bool(re.search(answer_words, name.lower())) for name in names)
    return second if second != third else None


def opens_pipes_by_name(driver: str) -> bool:
    """Tell whether a stub takes the names of two pipes as arguments, by its text."""
    return bool(re.search(r"argv\s*\[\s*2|args\s*\[\s*1|(?i:paramstr\s*\(\s*2)", driver))


def stubs_of(package: Package, names: Sequence[str]) -> dict[str, Stub]:
    """Make a stub for each language that `names` have a source in, with its headers."""
    stubs = {}
    for language in all_languages():
        sources = [name for name in names if name.lower().endswith(language.suffixes)]
        if not sources:
            continue
        files: dict[str, bytes] = {}
        if language.stub_endings == HEADER_ENDINGS:
            holder, inner = package.holder(sources[0])
            folder = posixpath.dirname(inner)
            paths = included_files(holder, [inner])
            if folder:  # the solution may need a header that the driver does not
                beside = (each for each in holder.names_in(folder) if each.endswith(HEADER_ENDINGS))
                paths |= {
                    each: holder.path(f"{folder}/{each}") for each in beside if each != "testlib.h"
                }
            files = {k: v.read_bytes() for k, v in paths.items() if ".." not in k}
        for name in (each for each in names if each in sources or not languages_for(Path(each))):
            holder, inner = package.holder(name)
            files[posixpath.basename(name)] = holder.read(inner, MAX_KIT_BYTES)

        def rank(name: str) -> tuple[bool, bool]:
            has_main = re.search(
                r"\bmain\s*\(|__main__|(?im:^\s*program\b)", head_of(package, name)
            )
            return not has_main, {"grader", "stub", "driver", "main"}.isdisjoint(words_of(name))

        driver = min(sources, key=rank)
        is_library = language.has_parts and rank(driver)[0]  # the solution has the main program
        stubs[language.suffix] = Stub("" if is_library else posixpath.basename(driver), files)
    return stubs


def authors_among(
    package: Package, files: Sequence[str], task: str, home: str = ""
) -> Iterator[AuthorSolution]:
    """Take for a solution each source that has no other role. Only a folder's name claims much."""
    sources = [name for name in files if _may_be_a_solution(package, name, home)]
    shared = os.path.commonpath([posixpath.dirname(name) for name in sources] or [""])
    for name in sources:
        folders, words = name.split("/")[:-1], words_of(name)
        others = [each for each in words if each not in (*words_of(task), task.lower())]
        is_wrong = any(is_word(vocabulary.WRONG_SOLUTION, each) for each in (*words, *folders[-1:]))
        label = next(
            (each for each in folders[-1:] if is_word(vocabulary.RIGHT_SOLUTIONS_FOLDER, each)), ""
        )
        is_named = all(is_word(vocabulary.MODEL_SOLUTION, each) for each in others)
        is_right = not is_wrong and bool(label or is_named)
        expectation = Expectation(
            label, Level.WHOLE, permitted=ACCEPTED | PARTIAL, expected=ACCEPTED
        )
        yield AuthorSolution(
            posixpath.relpath(name, shared or "."),
            solution_at(*package.holder(name)),
            label if is_right else "",
            (expectation,) if is_right and label else (),
            is_model=is_right
            and bool(label)
            and label.lower() not in ("correct", "accepted", "ac"),
            is_correct=is_right,
        )


def _may_be_a_solution(package: Package, name: str, home: str) -> bool:
    if not languages_for(Path(name)) or is_in_kit(name, home):
        return False
    folders = [each for each in folders_of(name, home) if not re.match(r"(?i)test|data", each)]
    words = [re.sub(r"\d+$", "", each) for each in (*words_of(name), *folders)]
    if any(is_word(vocabulary.NOT_A_SOLUTION, word) for word in words):
        return False
    return not re.search(r"testlib\.h|\bargv\[|subprocess|argparse", head_of(package, name))
