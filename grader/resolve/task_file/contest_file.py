"""Reads and writes a contest file: the dreaming.yaml that lists a contest's tasks."""

import os
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.frozen import frozen
from grader.files.listing import Listing
from grader.formats.manifests import Field
from grader.formats.package import ASSUMED_MIB, ASSUMED_SECONDS, Package
from grader.formats.registry import CONTEST_KEYS, TASK_FILE
from grader.languages import has_source_suffix
from grader.resolve.bare_tests.file_names import is_tests_folder
from grader.resolve.contest_tasks import MAX_TASKS, derive_task_name
from grader.resolve.download import Download
from grader.resolve.matching import name_key, stem_of
from grader.resolve.task_file.lookup import read_top_level_keys
from grader.resolve.task_file.reading import LIMITS, VERSION, refuse_unknown_keys
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile, read_task_file
from grader.resolve.task_file.writing import format_yaml_value

LISTED_TASK_KEYS = ("path", "names", "points")
HEADING = f"""\
# The tasks of this contest, in the order of the scoreboard's columns.
# A line that starts with "#" has no effect. Delete the "#" to use the line.
version: {VERSION}

# The limits of each task that states none, in seconds and MiB.
# time_limit: {ASSUMED_SECONDS}
# memory_limit: {ASSUMED_MIB}

# names: what else students call the task. points: its weight in the total.
# If these are parts of one task, list "subtasks" in place of "tasks".
tasks:"""


@frozen
class ListedTask:
    """One entry under `tasks`."""

    name: str  # the task's name on the scoreboard
    path: Path  # as the user would type it
    other_names: tuple[str, ...]
    points: float | None  # None keeps the task's own maximum score


@frozen
class ContestFile:
    """A contest's settings, as they apply to the path that the user named."""

    location: str
    title: str
    tasks: tuple[ListedTask, ...]  # empty if the file sets only limits
    default_limits: TaskFile
    chosen: ListedTask | None = None  # set if the path is one of the tasks, and not the contest

    @property
    def aliases(self) -> dict[str, str]:
        """The name of a task, by each other name that students may use for it."""
        return {alias: task.name for task in self.tasks for alias in task.other_names}


def find_contest_file(download: Download, explicit: TaskFile) -> ContestFile | None:
    """Return the contest file of the contest at a path, or of the contest around the task there.

    `explicit` is the file given with --task-file.
    """
    top = contest_folder(download)
    if explicit.has_any_key("tasks"):
        return _select_task_for_path(download, _read_contest(explicit, top), top)
    max_distance = 2 if is_tests_folder(download.path.name) else 1
    for folder, distance in _folders_around(download, top):
        keys = read_top_level_keys(folder)
        # A file without `tasks` cannot show that a deeper folder is one of its contest's tasks.
        if "tasks" in keys or (keys and keys <= set(CONTEST_KEYS) and distance <= max_distance):
            contest = _read_contest(read_task_file(folder, TASK_FILE), folder)
            if applicable := _select_task_for_path(
                download, contest, folder if not distance else None
            ):
                return applicable
    return None


def contest_folder(download: Download) -> Package:
    """Return the download's folder, or week/ if all of week.zip is inside that folder."""
    top = download.top
    entries = top.listing.entries_in(top.folder)
    if (
        download.is_folder
        and len(entries) == 1
        and all(entry.is_folder for entry in entries.values())
    ):
        return replace(top, folder=top.name_in_listing(*entries))
    return top


def _folders_around(download: Download, top: Package) -> Iterator[tuple[Package, int]]:
    """Yield `top` and the folders above it, each with its distance from the download's path."""
    distance, folder = int(not download.is_folder), top.folder
    yield top, distance
    while folder:
        distance += folder != top.folder or top is download.top
        folder = posixpath.dirname(folder)
        yield replace(top, folder=folder), distance
    for step, parent in download.parents_with_task_file():
        yield Package(Listing(parent, top.scratch)), distance + step


def _select_task_for_path(
    download: Download, contest: ContestFile, own_folder: Package | None
) -> ContestFile | None:
    """Return the contest with the task that the download's path chooses, or None if it has none.

    `own_folder` is set if the file is in the download's own folder.
    """
    if not contest.tasks:
        return contest
    if own_folder and download.is_folder:
        is_other_cdf = download.cdf_name and all(
            download.cdf_name not in task.path.parts and task.path.parent.suffix.lower() == ".cdf"
            for task in contest.tasks
        )
        return None if is_other_cdf else contest
    path = Path(os.path.abspath(download.path))

    def is_chosen(task: ListedTask) -> bool:
        listed = Path(os.path.abspath(task.path))
        is_named = name_key(download.requested_name) == name_key(task.name)
        return is_named or path.is_relative_to(listed) or listed.is_relative_to(path)

    matches = list(filter(is_chosen, contest.tasks))
    return replace(contest, chosen=matches[0]) if len(matches) == 1 else None


def _read_contest(file: TaskFile, folder: Package) -> ContestFile:
    """Check a contest file's settings. Its paths start from `folder`."""
    entries = file["tasks"].list_elements()
    if file.has_any_key("tasks") and not 0 < len(entries) <= MAX_TASKS:
        file["tasks"].refuse(f"should list from 1 to {MAX_TASKS} tasks")
    # "- add" is short for "- path: add".
    entries = [
        entry if isinstance(entry.value, dict) else entry.with_value({"path": entry.value})
        for entry in entries
    ]
    for entry in entries:
        for key in filter(LIMITS.__contains__, entry.keys()):
            entry[key].refuse(
                "cannot be set in this list", f"put it in a {TASK_FILE} in that task's folder"
            )
        refuse_unknown_keys(entry, LISTED_TASK_KEYS)
    paths = [_read_path(entry["path"], folder) for entry in entries]
    tasks = [
        ListedTask(
            derive_task_name(path, paths),
            path,
            tuple(map(_read_other_name, entry["names"].as_list())),
            entry["points"].as_number() if entry["points"].is_set else None,
        )
        for entry, path in zip(entries, paths, strict=True)
    ]
    _refuse_shared_names(entries, tasks)
    limits = {key: file[key].value for key in LIMITS if file.has_any_key(key)}
    default_limits = replace(file, settings=file.settings.with_value(limits))
    return ContestFile(
        os.path.normpath(folder.display_path(TASK_FILE)),
        file["title"].as_text(""),
        tuple(tasks),
        default_limits if limits or file.warnings else NO_TASK_FILE,
    )


def _read_path(setting: Field, folder: Package) -> Path:
    name = posixpath.normpath(setting.as_text().replace("\\", "/"))
    if name.partition("/")[0] in ("", ".", "..") or os.path.splitdrive(name)[0]:
        setting.refuse(
            f"is '{setting.as_text()}', which is not inside the contest's folder",
            "move the task into that folder, and write its path from there",
        )
    return Path(os.path.normpath(folder.display_path(name)))


def _read_other_name(setting: Field) -> str:
    """Return a name from `names`, without a source's suffix such as .cpp."""
    name = setting.as_text()
    if not name or "," in name:
        setting.refuse(f"is '{name}', which is not one name", "write a list, such as [bai1, A]")
    return stem_of(name) if has_source_suffix(Path(name)) else name


def _refuse_shared_names(entries: Sequence[Field], tasks: Sequence[ListedTask]) -> None:
    owners: dict[str, ListedTask] = {}
    for entry, task in zip(entries, tasks, strict=True):
        for name in (task.name, *task.other_names):
            if (owner := owners.setdefault(name_key(name), task)) is not task:
                entry.refuse(
                    f"has the name {name}, which {owner.path} has too", "use each name for one task"
                )


def format_contest_file(paths: Mapping[str, float | None]) -> str:
    """Return the text of a contest file that changes no score.

    `paths` gives each task's maximum score by its path in the contest, or None if that is unknown.
    """
    lines = [HEADING]
    for number, (path, points) in enumerate(paths.items(), 1):
        lines += [
            f"- path: {format_yaml_value(path)}",
            f"  # names: [problem{number}]",
            f"  # points: {format_yaml_value(100 if points is None else points)}",
        ]
    return "\n".join(lines) + "\n"
