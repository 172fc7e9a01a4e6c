"""Reads the test cases and group settings in a Kattis package's data/ folder."""

import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from grader.common.text import natural_sort_key
from grader.formats.manifests import Field, first_present_key
from grader.formats.numbering import parse_subtask_numbers
from grader.formats.package import MISSING_TEST_REMEDY, Package
from grader.formats.parsers import MAX_DEPTH
from grader.task.cases import Case
from grader.task.score_rules import ScoreRule

MAX_CASES = 20_000
VALIDATOR_KEYS = ("output_validator_args", "output_validator_flags")
SETTINGS_FILES = ("test_group.yaml", "testdata.yaml")
# The folders of data/ that only test the package's own validators and tools.
TOOL_TEST_FOLDER = re.compile(r"(in)?valid_\w+|bad|fuzz|testing_tool_test")
# Generator scripts that this grader cannot run, with the command to tell the user.
GENERATORS = {
    "generators/generators.yaml": "BAPCtools: run bt generate",
    **{
        f"data/{name}": f"testdata_tools (put it next to the task): run ./{name} in data/"
        for name in ("generator", "generator.sh", "gen.sh")
    },
}


@dataclass
class DataFolder:
    """Reads the data/ folder of a Kattis package, and collects the test cases in it.

    Several symlinks to one test file become a single case, unless their settings differ.
    """

    package: Package
    flags: tuple[str, ...]
    collected: list[Case] = field(default_factory=list)
    indexes: dict[str, int] = field(default_factory=dict)
    _listings: dict[str, list[str]] = field(default_factory=dict)
    _name_count: int = 0
    _settings: dict[str, Field] = field(default_factory=dict)
    _identical_cases: dict[Case, list[int]] = field(default_factory=dict)

    @property
    def missing_test_remedy(self) -> str:
        """The advice for a missing test: run the package's generator, or find a complete copy."""
        command = next(
            (run for file, run in GENERATORS.items() if self.package.has_file(file)), None
        )
        return f"make the tests with {command}" if command else MISSING_TEST_REMEDY

    def names_in(self, folder: str) -> list[str]:
        """Return the cases and subfolders directly in `folder`, in the order of judging.

        A case's name has no suffix, and a subfolder's name ends in "/": ["01", "02", "large/"].
        """
        if folder in self._listings:
            return self._listings[folder]
        if folder.count("/") > MAX_DEPTH or self._name_count > MAX_CASES:
            self.package.refuse(
                f"data/ is over {MAX_DEPTH} levels deep, or has over {MAX_CASES:,} cases",
                "check it for a link to one of its own parent folders",
            )
        if len(self._listings) > MAX_CASES:
            self.package.refuse(
                "data/ has too many folders, or links that lead in a circle",
                "check it for a link to one of its own parent folders",
            )
        entries = set()
        for name in self.package.names_in(f"data/{folder}"):
            stem, _, suffix = name.rpartition(".")
            if self.package.has_folder(f"data/{folder}/{name}"):
                if suffix != "files":
                    entries.add(f"{name}/")
            elif suffix in ("in", "ans"):
                entries.add(stem)
        self._name_count += len(entries)
        names = sorted(entries, key=lambda name: name[:-1] if name.endswith("/") else f"{name}.ans")
        return self._listings.setdefault(folder, names)

    def paths_under(self, folder: str) -> list[str]:
        """Return the cases and subfolders (ending in "/") under `folder`, recursively."""
        paths = []
        for name in self.names_in(folder):
            paths.append(f"{folder}/{name}")
            if name.endswith("/"):
                paths += self.paths_under(paths[-1][:-1])
        return paths

    def group_folders(self) -> list[str]:
        """Return the folders that may hold test group settings, such as "secret/group1".

        The paths are relative to data/, so data/ itself is "".
        """
        below = (*self.paths_under("sample"), *self.paths_under("secret"))
        return ["", "sample", "secret", *(path[:-1] for path in below if path.endswith("/"))]

    def read_settings(self, folder: str) -> Field:
        """Return a folder's test_group.yaml or testdata.yaml, without inherited settings."""
        if folder not in self._settings:
            names = [posixpath.join("data", folder, name) for name in SETTINGS_FILES]
            existing = list(filter(self.package.has_file, names))
            if len({self.package.real_path(name) for name in existing}) > 1:
                self.package.refuse(f"the package has both {' and '.join(existing)}", "delete one")
            self._settings[folder] = self.package.read_manifest(
                (existing or names)[0], optional=True
            )
        return self._settings[folder]

    def inherited_setting(self, folder: str, *keys: str) -> Field:
        """Return a setting of `folder`, or else of the nearest parent folder that sets it.

        `keys` are the alternative names of that one setting.
        """
        setting = first_present_key(self.read_settings(folder), *keys)
        return (
            setting | self.inherited_setting(posixpath.dirname(folder), *keys)
            if folder
            else setting
        )

    def add_case(
        self, name: str, subtask: int, worth: float | None, rule: ScoreRule = ScoreRule.MIN
    ) -> int:
        """Add a case to a subtask, and return the case's index in the task.

        `name` is the case's path in data/ without a suffix, such as "secret/group1/01".
        """
        package, stem = self.package, f"data/{name}"
        input_file, answer = (
            package.test_file_path(stem + end, self.missing_test_remedy) for end in (".in", ".ans")
        )
        files: Path | None = None
        if package.has_folder(f"{stem}.files"):
            for file in package.files_under(f"{stem}.files"):
                package.test_file_path(f"{stem}.files/{file}", self.missing_test_remedy)
                package.source_path(f"{stem}.files/{file}")
            files = package.real_path(f"{stem}.files")
        case_settings = package.read_manifest(f"{stem}.yaml", optional=True)
        flags, arguments = (
            (
                first_present_key(case_settings, *keys)
                | self.inherited_setting(posixpath.dirname(name), *keys)
            ).as_words()
            for keys in (VALIDATOR_KEYS, ["args"])
        )
        case = Case(
            "",
            package.display_path(f"{stem}.in"),
            input_file,
            answer,
            (),
            worth,
            (*self.flags, *flags),
            arguments,
            files,
            is_pass_fail=rule is ScoreRule.ALL,
        )
        identical = self._identical_cases.setdefault(case, [])
        # In a summed group each symlink earns its own points, so it stays a separate case.
        reusable = (
            other
            for other in identical
            if rule is not ScoreRule.SUM or subtask not in self.collected[other].subtasks
        )
        index = self.indexes[name] = next(reusable, len(self.collected))
        if index == len(self.collected):
            identical.append(index)
            self.collected.append(replace(case, name=name))
        subtasks = tuple(sorted({*self.collected[index].subtasks, subtask}))
        self.collected[index] = replace(self.collected[index], subtasks=subtasks)
        return index

    def secret_groups(self) -> list[str]:
        """Return the test groups, which are the subfolders of data/secret.

        Return [] if some cases are directly in data/secret, outside any group.
        """
        names = self.names_in("secret")
        groups = [f"secret/{name[:-1]}" for name in names if name.endswith("/")]
        return sorted(groups, key=natural_sort_key) if len(groups) == len(names) else []

    def warn_of_stray_cases(self) -> None:
        """Warn of cases that are in neither data/sample nor data/secret, and so are not judged."""
        for name in self.names_in(""):
            is_known = name in ("sample/", "secret/") or TOOL_TEST_FOLDER.fullmatch(
                name.rstrip("/")
            )
            if not is_known and (not name.endswith("/") or self.names_in(name[:-1])):
                self.package.warnings.append(
                    f"{self.package.display_path(f'data/{name}')} is not judged;"
                    " if it should be, move it into data/secret"
                )

    def refuse_folder_without_tests(self, folder: str) -> None:
        self.package.refuse(f"data/{folder} has no test", self.missing_test_remedy)


def assign_subtask_ids(groups: Sequence[str]) -> dict[str, int]:
    """Map each test group's folder to a subtask id, such as "secret/group2" to 2.

    The samples get 0. If the names have no usable numbers, the groups are numbered 1, 2, ...
    """
    numbers = parse_subtask_numbers([posixpath.basename(group) for group in groups])
    if not numbers or 0 in numbers:
        numbers = list(range(1, len(groups) + 1))
    return {"sample": 0} | dict(zip(groups, numbers, strict=True))
