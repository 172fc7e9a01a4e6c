"""Kattis's data/ folder and its cases."""

import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from grader.common.text import natural_key
from grader.formats.manifests import Field, first_set
from grader.formats.numbering import numbers_in
from grader.formats.package import NO_WAY_TO_MAKE, Package
from grader.formats.parsers import MAX_DEPTH
from grader.task.cases import Case
from grader.task.score_rules import Rule

MAX_CASES = 20_000
VALIDATOR_KEYS = ("output_validator_args", "output_validator_flags")
SETTINGS_FILES = ("test_group.yaml", "testdata.yaml")
# The folders of data/ that only test the package's own validators and tools.
FOR_THE_AUTHORS = re.compile(r"(in)?valid_\w+|bad|fuzz|testing_tool_test")
# Scripts that only their own tool can run, and what to type.
GENERATORS = {
    "generators/generators.yaml": "BAPCtools: run bt generate",
    **{
        f"data/{name}": f"testdata_tools, beside the task: run ./{name} in data/"
        for name in ("generator", "generator.sh", "gen.sh")
    },
}


@dataclass
class Cases:
    """Collects the cases. Links to one case make one, unless it is judged differently in each."""

    package: Package
    flags: tuple[str, ...]
    all: list[Case] = field(default_factory=list)
    indexes: dict[str, int] = field(default_factory=dict)
    _listings: dict[str, list[str]] = field(default_factory=dict)
    _listed: int = 0
    _settings: dict[str, Field] = field(default_factory=dict)
    _known: dict[Case, list[int]] = field(default_factory=dict)

    @property
    def remedy(self) -> str:
        command = next((run for file, run in GENERATORS.items() if self.package.has(file)), None)
        return f"make the tests with {command}" if command else NO_WAY_TO_MAKE

    def names_in(self, folder: str) -> list[str]:
        """List a folder's cases and its subfolders, ending in "/", in the order of judging."""
        if folder in self._listings:
            return self._listings[folder]
        if folder.count("/") > MAX_DEPTH or self._listed > MAX_CASES:
            self.package.refuse(f"data/ is over {MAX_DEPTH} levels deep, or {MAX_CASES:,} cases")
        if len(self._listings) > MAX_CASES:
            self.package.refuse("data/ has too many folders, or links that lead in a circle")
        found = set()
        for name in self.package.names_in(f"data/{folder}"):
            stem, _, suffix = name.rpartition(".")
            if self.package.has_folder(f"data/{folder}/{name}"):
                if suffix != "files":
                    found.add(f"{name}/")
            elif suffix in ("in", "ans"):
                found.add(stem)
        self._listed += len(found)
        names = sorted(found, key=lambda name: name[:-1] if name.endswith("/") else f"{name}.ans")
        return self._listings.setdefault(folder, names)

    def paths_under(self, folder: str) -> list[str]:
        """List the cases and the folders, which end in "/", at any depth below `folder`."""
        paths = []
        for name in self.names_in(folder):
            paths.append(f"{folder}/{name}")
            if name.endswith("/"):
                paths += self.paths_under(paths[-1][:-1])
        return paths

    def folders(self) -> list[str]:
        """List every folder whose settings count, from data/ itself, which is ""."""
        below = (*self.paths_under("sample"), *self.paths_under("secret"))
        return ["", "sample", "secret", *(path[:-1] for path in below if path.endswith("/"))]

    def settings(self, folder: str) -> Field:
        """Read a folder's own settings, under either of the names that their file has had."""
        if folder not in self._settings:
            names = [posixpath.join("data", folder, name) for name in SETTINGS_FILES]
            found = list(filter(self.package.has, names))
            if len({self.package.path(name) for name in found}) > 1:
                self.package.refuse(f"it has both {' and '.join(found)}", "delete one")
            self._settings[folder] = self.package.manifest((found or names)[0], optional=True)
        return self._settings[folder]

    def inherited(self, folder: str, *keys: str) -> Field:
        """Find a setting in the folder or the nearest one above it. `keys` are its spellings."""
        own = first_set(self.settings(folder), *keys)
        return own | self.inherited(posixpath.dirname(folder), *keys) if folder else own

    def add(self, name: str, subtask: int, worth: float | None, rule: Rule = Rule.MIN) -> int:
        """Add a case and return its index. `name` is its path from data/, without a suffix."""
        package, stem = self.package, f"data/{name}"
        input_file, answer = (package.test_file(stem + end, self.remedy) for end in (".in", ".ans"))
        files: Path | None = None
        if package.has_folder(f"{stem}.files"):
            for each in package.files_under(f"{stem}.files"):
                package.test_file(f"{stem}.files/{each}", self.remedy)
                package.source(f"{stem}.files/{each}")
            files = package.path(f"{stem}.files")
        own = package.manifest(f"{stem}.yaml", optional=True)
        flags, arguments = (
            (first_set(own, *keys) | self.inherited(posixpath.dirname(name), *keys)).words()
            for keys in (VALIDATOR_KEYS, ["args"])
        )
        case = Case(
            "",
            package.where(f"{stem}.in"),
            input_file,
            answer,
            (),
            worth,
            (*self.flags, *flags),
            arguments,
            files,
            is_pass_fail=rule is Rule.ALL,
        )
        alike = self._known.setdefault(case, [])
        # In a sum each link earns points of its own.
        free = (at for at in alike if rule is not Rule.SUM or subtask not in self.all[at].subtasks)
        index = self.indexes[name] = next(free, len(self.all))
        if index == len(self.all):
            alike.append(index)
            self.all.append(replace(case, name=name))
        subtasks = tuple(sorted({*self.all[index].subtasks, subtask}))
        self.all[index] = replace(self.all[index], subtasks=subtasks)
        return index

    def groups_of_secret(self) -> list[str]:
        """List the subfolders of data/secret, if it holds nothing else."""
        names = self.names_in("secret")
        groups = [f"secret/{name[:-1]}" for name in names if name.endswith("/")]
        return sorted(groups, key=natural_key) if len(groups) == len(names) else []

    def warn_of_stray_cases(self) -> None:
        for name in self.names_in(""):
            is_known = name in ("sample/", "secret/") or FOR_THE_AUTHORS.fullmatch(name.rstrip("/"))
            if not is_known and (not name.endswith("/") or self.names_in(name[:-1])):
                self.package.warnings.append(
                    f"{self.package.where(f'data/{name}')} is not judged; if it should be, move it"
                    " into data/secret"
                )

    def refuse_empty(self, folder: str) -> None:
        self.package.refuse(f"data/{folder} has no test", self.remedy)


def subtask_numbers(groups: Sequence[str]) -> dict[str, int]:
    """Number the samples 0, and the groups as their names do, or else from 1."""
    numbers = numbers_in([posixpath.basename(group) for group in groups])
    if not numbers or 0 in numbers:
        numbers = list(range(1, len(groups) + 1))
    return {"sample": 0} | dict(zip(groups, numbers, strict=True))
