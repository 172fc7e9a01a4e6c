"""Create the starter files for a problem sent by the browser extension Competitive Companion."""

import re
import unicodedata
from textwrap import indent

from grader.common.frozen import frozen
from grader.common.text import to_storable_file_name, truncate
from grader.formats.manifests import Field
from grader.formats.registry import TASK_FILE
from grader.resolve.own_tests import cph
from grader.resolve.task_file.writing import format_yaml_value
from grader.starters.template import Template

MAX_SAMPLES, NAME_LENGTH = 200, 40
DIALOGUE_FILE = "sample.md"
# Windows reserves these names. They are avoided everywhere, because folders get copied.
DEVICE_NAME = r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]"


@frozen
class SentProblem:
    """The starter files for one problem received from the browser."""

    name: str  # the name of the problem's folder
    title: str
    source: str  # the file name of the solution template
    files: dict[str, bytes]
    warnings: list[str]
    identity: list[str]  # the contest, the title and the URL, quoted as in the task file
    is_interactive: bool

    def is_described_by(self, task_file: bytes) -> bool:
        """Return whether the dreaming.yaml with contents `task_file` is for this problem.

        Only the contest, title and URL are searched for, because the user may have edited the file.
        In older files, the URL is in a comment.
        """
        return all(value.encode() in task_file for value in self.identity)


def convert_sent_problem(problem: Field, template: Template) -> SentProblem:
    """Create a template, the samples and a task file for a problem sent by the browser.

    Names sent by the browser are untrusted, and are never used as paths.
    """
    title = truncate(problem["name"].as_text(), 200)
    warnings: list[str] = []
    settings = cph.extract_settings(problem) | {"title": title}
    is_interactive = problem["interactive"].as_bool(False)
    settings |= (
        {"interactive": True} if is_interactive else _io_file_settings(problem, title, warnings)
    )
    samples = cph.extract_tests(problem)
    if len(samples) > MAX_SAMPLES:
        problem["tests"].refuse(f"are more than the limit of {MAX_SAMPLES}")
    group = truncate(problem["group"].as_text(""), 200)
    lines = [f"# {format_yaml_value(group)}"] if group else []
    lines += (f"{key}: {format_yaml_value(value)}" for key, value in settings.items())
    source = template.choose_file_name("main")
    files = {TASK_FILE: "".join(f"{line}\n" for line in lines).encode()}
    files |= _make_dialogue_file(samples) if is_interactive else _make_sample_files(samples)
    files[source] = template.text
    identity = [format_yaml_value(value) for value in (group, settings.get("url")) if value]
    identity.append(format_yaml_value(title))
    return SentProblem(
        title_to_folder_name(title), title, source, files, warnings, identity, is_interactive
    )


def _make_sample_files(samples: list[tuple[bytes, bytes]]) -> dict[str, bytes]:
    files = {}
    for number, (text, answer) in enumerate(samples, 1):
        files[f"sample-{number}.in"] = text
        files |= {f"sample-{number}.ans": answer} if answer else {}
    return files


def _make_dialogue_file(samples: list[tuple[bytes, bytes]]) -> dict[str, bytes]:
    """Return an interactive problem's samples as one Markdown file.

    They are transcripts and cannot be run, so they must not be saved as .in files.
    """
    sections = [
        f"# Sample {number}\n\nThe judge prints:\n\n{indent(judge.decode(), '    ')}\n"
        f"Your program prints:\n\n{indent(program.decode(), '    ')}"
        for number, (judge, program) in enumerate(samples, 1)
    ]
    return {DIALOGUE_FILE: "\n".join(sections).encode()} if samples else {}


def title_to_folder_name(title: str) -> str:
    """Turn a problem's title into a folder name: "A. Two Sums" becomes "A-Two-Sums".

    Letters and digits of every alphabet are kept, along with their accents.
    """
    letters: list[str] = []  # each with its combining marks, so that no cut separates them
    for character in unicodedata.normalize("NFC", title):
        category = unicodedata.category(character)
        is_in_word = bool(letters) and letters[-1] != "-"
        if category[0] in "LN":
            letters.append(character)
        elif is_in_word and category[0] == "M":
            letters[-1] += character
        elif is_in_word and category != "Cf":  # an invisible joiner does not end a word
            letters.append("-")
    while sum(map(len, letters)) > NAME_LENGTH:
        letters.pop()
    name = "".join(letters).strip("-") or "problem"
    return to_storable_file_name(f"{name}-problem" if re.fullmatch(DEVICE_NAME, name) else name)


def _io_file_settings(problem: Field, title: str, warnings: list[str]) -> dict[str, str]:
    """Return the settings input_file and output_file, if the problem reads or writes files."""
    # With a file name pattern, as in Meta Hacker Cup, contestants run the program themselves and
    # upload its output. So the program may use the standard streams or any file that it names.
    if problem["input"]["type"].as_text("") == "regex":
        return {}
    settings = {}
    for role in ("input", "output"):
        kind, file = problem[role]["type"].as_text(""), problem[role]["fileName"].as_text("")
        if kind == "file" and re.fullmatch(r"\w[\w.-]{0,99}", file, re.ASCII):
            settings[f"{role}_file"] = file
        elif kind == "file":
            warnings.append(
                f"{title}: the name of its {role} file is not supported, and is ignored;"
                f" standard {role} is used unless you set {role}_file in {TASK_FILE}"
            )
    return settings
