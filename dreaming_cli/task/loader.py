"""Loading the task that the user named: Dreaming, if the tests are its own, or else any other."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dreaming_cli.task.definition import make_task, numbered_name, own_tests
from dreaming_cli.task.detection import (
    are_dreamings,
    has_dreamings_answers,
    is_an_input_of_dreaming,
    is_our_export,
)
from grader.errors import GraderError
from grader.formats.package import WITHOUT_CASES
from grader.formats.registry import TASK_FILE
from grader.progress import Progress
from grader.resolve.bare_tests.splitting import split_into_tasks
from grader.resolve.check import checked
from grader.resolve.download import Download
from grader.resolve.locating import LocatedTask, SeveralTasksError, locate
from grader.resolve.pairs import (
    NoAnswerError,
    Pairs,
    loose_tests,
    plain_task,
    read_pairs,
    tests_as_they_lie,
)
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, with_task_file
from grader.resolve.validated import with_validated_cases
from grader.task.task import Task
from grader.task.toolkit import InvalidInputError
from grader.text import shell_line
from grader.values import frozen

log = logging.getLogger(__name__)

if TYPE_CHECKING:
    from grader.resolve.own_tests import OwnTests


@frozen
class TaskLoader:
    """Takes a download through the one pass to a task."""

    scratch: Path
    download: Download | None = None  # None means Dreaming's own cases, or none if `kind` is plain
    kind: str = "auto"  # the value of --task
    task_file: TaskFile = NO_TASK_FILE  # the one that --task-file names
    options: TaskFile = NO_TASK_FILE  # the task file's keys that the command line gives
    with_cases: bool = True  # whether Dreaming's cases, or any beside the source, are needed
    needs_model: bool = False  # whether the user names no solution
    own: "OwnTests | None" = None  # the tests beside the source, if those are the task
    judged: tuple[Path, ...] = ()  # the user's solutions, which are never taken for the authors'
    hides_names: bool = False  # whether Dreaming's own cases go by numbers, which spoil nothing

    @property
    def hidden(self) -> list[Path]:
        """List what holds the tests, which no sandbox may see."""
        if self.own:
            return list(self.own.files)
        found = self.download
        return [found.path if found.path.exists() else found.top.listing.top] if found else []

    def files_read(self, task: Task) -> list[str]:
        """List the user's files that the loaded task rests on, which nothing may overwrite."""
        folders = [*self.task_file.folders, *([self.download.top] if self.download else [])]
        used = (path for folder in folders for path in folder.listing.used)
        tests = (path for case in task.cases for path in (case.location, case.answer))
        code = (path for each in task.programs.values() for path in each.companions.values())
        return [*map(str, (*self.hidden, *used, *tests, *code)), *task.provenance.user_files]

    def preview(self) -> Task | None:
        """Return the task without its cases, if that is known before loading."""
        return self._with_options(make_task()) if self._is_dreaming else None

    def places_of_contest(self) -> Sequence[str]:
        """List a path for each task, if the download holds several."""
        from grader.resolve.contests import mixed_places

        if not self.download or self.kind not in ("auto", "package"):
            return ()
        if self.task_file is NO_TASK_FILE and (mixed := mixed_places(self.download)):
            return mixed
        try:
            locate(self.download, self.task_file)
        except SeveralTasksError:
            with contextlib.suppress(GraderError):
                try:  # Dreaming's own cases have names like several tasks'
                    self.load(lambda *_: None)
                except SeveralTasksError as several:
                    return several.places
        except GraderError as error:
            log.debug("%s is no contest: %s", self.download.path, error)
        return ()

    def load(self, progress: Progress) -> Task:
        """Read the task, or raise `GraderError`."""
        download = self.download
        if self.own:
            from grader.resolve.own_tests import own_task

            return own_task(self.own, self.options, needs_cases=self.with_cases)
        if self.kind == "plain":
            return self._with_options(plain_task(download) if download else WITHOUT_CASES)
        if not download:
            return self._with_options(self._own_cases(progress) if self.with_cases else make_task())
        if self._is_dreaming:
            found = self._loose_pairs or tests_as_they_lie(download)
            try:
                return self._dreaming(found, progress)
            except GraderError as error:
                raise self._with_advice(error, download, found) from None
        if self.kind == "auto" and self.task_file is NO_TASK_FILE:
            return self._whichever_fits(download, progress)
        return self._read(locate(download, self.task_file))

    @cached_property
    def _loose_pairs(self) -> Pairs | None:
        download = self.download
        tests = download and not download.wanted and loose_tests(download)
        return (
            read_pairs(download, tests)
            if download and tests and any(t.has_input for t in tests)
            else None
        )

    @cached_property
    def _is_dreaming(self) -> bool:
        download = self.download
        if self.own:
            return False
        if self.kind != "auto" or self.task_file is not NO_TASK_FILE or not download:
            return self.kind == "dreaming" or (self.kind == "auto" and not download)
        if download.is_one_input and not self.options.has("checker", "tolerance"):
            return True
        if download.packages or download.foreign_manifest or not self._loose_pairs:
            return False
        is_dreaming = are_dreamings(self._loose_pairs.pairs)
        log.debug(
            "%s: the tests %s like Dreaming's",
            download.path,
            "look" if is_dreaming else "do not look",
        )
        return is_dreaming

    def _whichever_fits(self, download: Download, progress: Progress) -> Task:
        """Load another task, unless its tests prove to be Dreaming's after all."""
        if is_our_export(download):
            with contextlib.suppress(GraderError):  # it may have been made into another task
                return self._dreaming(tests_as_they_lie(download), progress)
        try:
            found = locate(download)
            if found.tests and not found.format and found.task_file is NO_TASK_FILE:
                with contextlib.suppress(GraderError):
                    pairs = read_pairs(download, [*found.tests.samples, *found.tests.tests])
                    if are_dreamings(pairs.pairs) and (own := self._if_dreamings(pairs, progress)):
                        return own
            task = self._read(found)
        except GraderError as refusal:
            has_manifest = (
                any(each.format for each in download.packages) or download.foreign_manifest
            )
            has_task_file = not all(each.format for each in download.packages)
            if not has_manifest or has_task_file or (download.path / TASK_FILE).exists():
                raise
            own = self._if_dreamings(self._loose_pairs, progress) if self._loose_pairs else None
            if not own:
                raise
            warning = f"{refusal.cause}. Its tests are Dreaming's, so Dreaming's rules apply"
            return own.with_warnings(warning)
        if self.needs_model and not (
            download.packages or any(each.is_correct for each in task.authors)
        ):
            self._refuse_for_want_of_a_model(download, progress)
        return task

    def _read(self, found: LocatedTask) -> Task:
        from grader.resolve.loading import (  # Dreaming does without inference
            read_task,
            without_the_users,
        )

        return without_the_users(read_task(found, self.options), found, self.judged)

    def _refuse_for_want_of_a_model(self, download: Download, progress: Progress) -> None:
        """Say why the built-in solver is not graded, since the user may expect that."""
        try:
            if self._loose_pairs:
                self._dreaming(self._loose_pairs, progress)
        except InvalidInputError as refusal:
            raise GraderError(
                f"{download.path} has no model solution",
                f"name a solution to grade. Its tests are not Dreaming's: {refusal}",
            ) from None
        except GraderError as error:
            log.debug("the tests are not Dreaming's: %s", error)

    def _if_dreamings(self, found: Pairs, progress: Progress) -> Task | None:
        with contextlib.suppress(GraderError):
            task = self._dreaming(found, progress)
            return task if has_dreamings_answers(task) else None
        return None

    def _dreaming(self, found: Pairs, progress: Progress) -> Task:
        return self._with_options(with_validated_cases(make_task(), found, self.scratch, progress))

    def _own_cases(self, progress: Progress) -> Task:
        lease = own_tests(self.scratch, progress)
        found = tests_as_they_lie(Download.at(lease.folder, self.scratch))
        task = with_validated_cases(make_task(), found, self.scratch, progress)
        names = (
            numbered_name(case.name, number) if self.hides_names else case.name
            for number, case in enumerate(task.cases, 1)
        )
        pairs = zip(task.cases, names, strict=True)
        cases = tuple(replace(case, name=name, location=name) for case, name in pairs)
        return replace(task, cases=cases, provenance=replace(task.provenance, leases=(lease,)))

    def _with_options(self, task: Task) -> Task:
        return checked(with_task_file(task, self.options))

    def _with_advice(self, error: GraderError, download: Download, found: Pairs) -> GraderError:
        """Add one thing to try to the error of tests that were taken for Dreaming's."""
        if download.is_one_input and isinstance(error, NoAnswerError):
            command = shell_line("dreaming", "run", "SOLUTION", str(download.path))
            return GraderError(error.cause, f"{command} needs none")
        valid = (is_an_input_of_dreaming(pair.input) for pair in found.pairs)
        if not any(valid):
            remedy = (
                f"for another task, add --task {'plain' if download.is_one_input else 'package'}"
            )
            return GraderError(f"{error}. No input there is Dreaming's", remedy)
        tasks = split_into_tasks(download.pairing.tests, []) if self.kind == "auto" else []
        if len(tasks) > 1 and not all(
            are_dreamings(read_pairs(download, t.tests).pairs) for t in tasks
        ):
            try:  # Dreaming is one task of a contest
                locate(download)
            except SeveralTasksError as several:
                return several
        return error
