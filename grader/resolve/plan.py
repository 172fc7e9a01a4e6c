"""The plan of a command: its tasks, its solutions or students, and the unused files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import format_shell_command, join_few
from grader.files.archives import without_archive_ending
from grader.formats.registry import TASK_FILE
from grader.resolve.named_solutions import NamedSolutions
from grader.resolve.planned_tasks import PlannedTask
from grader.submissions.solutions import Solution
from grader.task.task import Task, UnusedFile

if TYPE_CHECKING:
    from grader.resolve.classes.students import ClassFiles, SchoolClass
    from grader.resolve.stress_programs import StressPrograms
    from grader.resolve.task_file.contest_file import ContestFile, ListedTask


@frozen
class Plan:
    """The result of `resolve`. A loaded task lists its own assumptions and unused tests."""

    tasks: Mapping[str, PlannedTask]  # by name; there are several only in a contest
    path: Path | None = None  # the path of the tests or the contest, as the user would type it
    named_solutions: NamedSolutions = field(default_factory=NamedSolutions)
    class_files: "ClassFiles | None" = None
    stress_programs: "StressPrograms | None" = None  # set if `ResolveOptions.stress` asks for them
    contest_file: "ContestFile | None" = None

    @property
    def is_contest(self) -> bool:
        """Whether there are several tasks, or a class is graded on a contest file's only task."""
        return len(self.tasks) > 1 or bool(self.listed_tasks and self.class_files)

    @property
    def listed_tasks(self) -> Sequence["ListedTask"]:
        """The tasks in the contest file, if the user named the whole contest."""
        contest = self.contest_file
        return contest.tasks if contest and not contest.chosen else ()

    @property
    def weights(self) -> dict[str, float]:
        """The points that the contest file gives to tasks, by their names."""
        listed = self.listed_tasks
        return {task.name: task.points for task in listed if task.points is not None}

    @property
    def title(self) -> str:
        """The title in the contest file, or else the name of the contest's folder or archive."""
        if self.contest_file and self.contest_file.title:
            return self.contest_file.title
        return without_archive_ending(os.path.basename(os.path.abspath(self.path or "")))

    @property
    def task(self) -> PlannedTask:
        [task] = self.tasks.values()
        return task

    @property
    def is_one_input(self) -> bool:
        return any(task.download and task.download.is_one_input for task in self.tasks.values())

    @cached_property
    def errors(self) -> dict[str, str]:
        """Load every task, and return the error message of each task that fails to load."""
        errors = {}
        for name, planned in self.tasks.items():
            try:
                planned.load()
            except GraderError as error:
                errors[name] = str(error)
        return errors

    @property
    def loaded_tasks(self) -> dict[str, Task | None]:
        """Each loaded task by name, or None for a task that failed to load."""
        return {
            name: None if name in self.errors else self.tasks[name].load() for name in self.tasks
        }

    @cached_property
    def solutions(self) -> list[Solution]:
        """The solutions on the command line. This loads the task, which may accept output files."""
        return (
            self.named_solutions.make_solutions_for(self.task.load())
            if self.named_solutions.paths
            else []
        )

    @cached_property
    def school_class(self) -> "SchoolClass":
        """The students, with each source matched to a task. This loads the tasks."""
        from grader.resolve.classes.neighbours import matcher_with_sibling_tasks

        assert self.class_files
        contest = self.contest_file
        aliases = contest.aliases if contest else {}
        if self.is_contest:
            school_class = self.class_files.find_students_for_contest(self.loaded_tasks, aliases)
            return self._with_advice_on_names(school_class)
        [name], task = self.tasks, self.task.load()
        listed_name = contest.chosen.name if contest and contest.chosen else name
        aliases = {
            alias: task.name if owner == listed_name else owner for alias, owner in aliases.items()
        }
        matcher = matcher_with_sibling_tasks(task.name, self.task.download, aliases)
        return self.class_files.find_students_for_task(name, task, matcher)

    def _with_advice_on_names(self, school_class: "SchoolClass") -> "SchoolClass":
        """If sources match no task, add a warning that tells how to give a task other names."""
        if not (names := school_class.unmatched_names):
            return school_class
        if self.contest_file and self.listed_tasks:
            place = self.contest_file.location
        else:
            command = format_shell_command("dreaming", "inspect", str(self.path), "--write")
            place = f"the contest's {TASK_FILE}. To create that file, type: {command}"
        warning = (
            f"we found no task for {join_few(names)}. If students call a task by another name,"
            f" add that name under names in {place}"
        )
        return replace(school_class, warnings=[*school_class.warnings, warning])

    @property
    def unused_sources(self) -> list[UnusedFile]:
        """The files on the command line or in the class's folder that are not graded."""
        if not self.class_files:
            return self.named_solutions.unused_files
        student_files = (file for entrant in self.school_class.entrants for file in entrant.unused)
        return [*self.school_class.documents, *student_files]
