"""Laying out a problem that the browser extension Competitive Companion has sent."""

import re

from grader.common.frozen import frozen
from grader.common.text import shortened
from grader.formats.manifests import Field
from grader.formats.registry import TASK_FILE
from grader.languages.language import Language
from grader.resolve.own_tests import cph
from grader.resolve.task_file.writing import yaml_value

MAX_SAMPLES, NAME_LENGTH = 200, 40


@frozen
class SentProblem:
    """The files of one problem."""

    name: str  # of its folder
    title: str
    source: str  # the template's name
    files: dict[str, bytes]
    warnings: list[str]


def sent_problem(problem: Field, language: Language) -> SentProblem:
    """Make a template, the samples and a task file. No name in `problem` is taken for a path."""
    title = shortened(problem["name"].text(), 200)
    name = "-".join(re.findall(r"[A-Za-z0-9]+", title))[:NAME_LENGTH].strip("-") or "problem"
    settings, warnings = cph.settings_of(problem) | {"title": title}, []
    # With a pattern, as in Meta Hacker Cup, contestants run the program themselves and upload its
    # output. So the standard streams stay open, as do the file names that the source spells.
    has_input_pattern = problem["input"]["type"].text("") == "regex"
    for role in () if has_input_pattern else ("input", "output"):
        kind, file = problem[role]["type"].text(""), problem[role]["fileName"].text("")
        if kind == "file" and re.fullmatch(r"\w[\w.-]{0,99}", file, re.ASCII):
            settings[f"{role}_file"] = file
        elif kind == "file":
            warnings.append(
                f"{title}: the name of its {role} file is not supported, and is ignored"
            )
    samples = cph.tests_of(problem)
    if len(samples) > MAX_SAMPLES:
        problem["tests"].refuse(f"are more than our {MAX_SAMPLES}")
    if problem["interactive"].flag(False):
        warnings.append(f"{title} is interactive, so its samples are no tests, and are left out")
        samples = []
    lines = [f"# {yaml_value(problem[key].text(''))}" for key in ("group", "url")]
    lines += (f"{key}: {yaml_value(value)}" for key, value in settings.items())
    source = f"main{language.suffix}"
    files = {TASK_FILE: "".join(f"{line}\n" for line in lines).encode()}
    for number, (text, answer) in enumerate(samples, 1):
        files[f"sample-{number}.in"] = text
        files |= {f"sample-{number}.ans": answer} if answer else {}
    return SentProblem(name, title, source, files | {source: language.template.encode()}, warnings)
