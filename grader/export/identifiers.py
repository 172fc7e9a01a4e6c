"""Makes valid, unique ids for exported tasks, from names in any alphabet."""

import re
import unicodedata
import zlib
from collections.abc import Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.formats.manifests import Field
from grader.formats.package import safe_short_name
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.task.task import Task

LEGAL_ID = re.compile(r"[A-Za-z0-9_-]*[A-Za-z0-9][A-Za-z0-9_-]*")  # in CMS and in DOMjudge
MAX_STEM_LENGTH = 40


def to_legal_id(name: str) -> str:
    """Convert a name to an id that CMS and DOMjudge accept: ASCII letters, digits, _ and -.

    A valid id is returned unchanged. Any other name loses its other characters and gains a
    checksum, so that two different names still get different ids, even in separate exports.
    """
    if LEGAL_ID.fullmatch(name):
        return name
    decomposed = unicodedata.normalize("NFKD", name)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    words = re.findall(r"[A-Za-z0-9]+", unaccented)
    if not (words and words[0][0].isalpha()):  # Java and Pascal use the id as an identifier
        words.insert(0, "task")
    checksum = zlib.crc32(decomposed.encode(errors="surrogatepass")) & 0xFFFFFF
    return f"{'_'.join(words)[:MAX_STEM_LENGTH]}_{checksum:06x}"


def choose_task_id(task: Task, names: Sequence[str]) -> str:
    """Return the id under which a task is exported.

    `task.name` has "_" in place of each non-ASCII character, so two tasks may both be called "___".
    The id is then made from the original name, which is looked for in `names` (such as the folder's
    name) and in the title.
    """
    for name in (*names, task.title):
        if not name.isascii() and safe_short_name(Field(None, ""), name) == task.name:
            return to_legal_id(name)
    return (
        task.name if LEGAL_ID.fullmatch(task.name) else to_legal_id(" ".join([*names, task.title]))
    )


def make_ids_distinct(tasks: Sequence[Task], ids: Sequence[str]) -> list[str]:
    """Make the ids unique by numbering the repeats: "sum" and "Sum" become "sum" and "Sum_2".

    Ids become folder names, and some file systems ignore case.
    """
    reserved = {name.casefold() for name in ids}
    chosen: dict[str, str] = {}
    for task, name in zip(tasks, ids, strict=True):
        if name.casefold() in chosen:
            _check_task_can_be_renamed(task)
            numbered = (f"{name}_{number}" for number in range(2, len(ids) + 2))
            name = next(other for other in numbered if other.casefold() not in reserved)
            reserved.add(name.casefold())
        chosen[name.casefold()] = name
    return list(chosen.values())


def _check_task_can_be_renamed(task: Task) -> None:
    """Raise `GraderError` if the task has a grader in a language other than C or C++.

    Such a grader imports the solution by the task's name, so renaming the task would break it.
    """
    languages = (languages_for(Path(f"grader{suffix}"))[0] for suffix in task.rules.stubs)
    if not all(isinstance(language, CFamily) for language in languages):
        raise GraderError(
            f"two tasks are called {task.name}",
            "set a different name in the dreaming.yaml of one of them",
        )
