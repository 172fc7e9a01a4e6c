"""Helpers that check a loaded package without running any program."""

from grader.task.labels import ANY_VERDICT
from grader.verdicts.verdict import Verdict
from tests.results import score_of


def score_with(task, fractions):
    """Return the total of a solution that earns these fractions of the cases. 0 is WA."""
    return score_of(task, [fraction or Verdict.WA for fraction in fractions]).total


def labels(task):
    """Return each author's solution as (label, is_model, is_correct), by its name."""
    return {
        author.name: (author.label, author.is_model, author.is_correct) for author in task.authors
    }


def expected_verdicts(author):
    """Return each of a solution's expectations as (scope, permitted, required) in short form."""

    def shown(verdicts):
        return "any" if verdicts == ANY_VERDICT else " ".join(sorted(verdicts))

    return [
        (claim.scope, shown(claim.permitted), shown(claim.required))
        for claim in author.expectations
    ]


def recipe_parts(case):
    """Return the steps that make a case's input, as file names and command lines."""
    if case.recipe is None:
        return None
    return [
        " ".join([part.code.main.name, *part.arguments]) if hasattr(part, "code") else part.name
        for part in case.recipe.parts
    ]


def without_folders(files, *prefixes):
    return {name: text for name, text in files.items() if not name.startswith(prefixes)}
