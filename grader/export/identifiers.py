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


def legal_id(name: str) -> str:
    """Return `name` if it is a legal id, or else its Latin letters and digits with a checksum.

    The checksum keeps names apart even if they are exported one at a time.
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


def task_id(task: Task, names: Sequence[str]) -> str:
    """Return a task's id. `names` are the names that its short name may have come from.

    A short name has "_" for each non-ASCII character, so the original name is needed to keep ids
    distinct.
    """
    for name in (*names, task.title):
        if not name.isascii() and safe_short_name(Field(None, ""), name) == task.name:
            return legal_id(name)
    return task.name if LEGAL_ID.fullmatch(task.name) else legal_id(" ".join([*names, task.title]))


def distinct_ids(tasks: Sequence[Task], ids: Sequence[str]) -> list[str]:
    """Add a number to each duplicate id. Case is ignored, as it is on some file systems."""
    reserved = {name.casefold() for name in ids}
    chosen: dict[str, str] = {}
    for task, name in zip(tasks, ids, strict=True):
        if name.casefold() in chosen:
            _refuse_renaming(task)
            numbered = (f"{name}_{number}" for number in range(2, len(ids) + 2))
            name = next(other for other in numbered if other.casefold() not in reserved)
            reserved.add(name.casefold())
        chosen[name.casefold()] = name
    return list(chosen.values())


def _refuse_renaming(task: Task) -> None:
    """Raise an error if a grader imports the solution by the task's name (all but C and C++)."""
    languages = (languages_for(Path(f"grader{suffix}"))[0] for suffix in task.rules.stubs)
    if not all(isinstance(language, CFamily) for language in languages):
        raise GraderError(
            f"two tasks are called {task.name}", "set another name for one of them in dreaming.yaml"
        )
