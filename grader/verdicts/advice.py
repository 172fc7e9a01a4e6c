"""One thing to try, for each cause of a failed run that we know."""

import re

from grader.languages import all_languages
from grader.languages.mistakes import COMMON_MISTAKES, Mistake
from grader.languages.program import Program
from grader.task.task import Task
from grader.verdicts.verdict import DOES_NOT_READ


def advise(cause: str, task: Task, program: Program) -> str:
    """Suggest one thing to try, or return "". A command line may be in any language."""
    for language in all_languages():
        if advice := language.run_advice(cause, program):
            return advice
    if cause.endswith(DOES_NOT_READ):
        return "read the judge's opening lines, and its reply after each question"
    if cause.startswith("wall time") and task.type.is_interactive:
        return "flush the output after each message, and read only what is sent"
    tables = [COMMON_MISTAKES, *(language.mistakes for language in all_languages())]
    for mistake in Mistake:
        patterns = (table[mistake] for table in tables if mistake in table)
        if any(re.search(pattern, cause, re.IGNORECASE) for pattern in patterns):
            streams = task.streams
            return mistake.value.format(input=streams.input_places, output=streams.output_places)
    return ""
