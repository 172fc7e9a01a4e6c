"""Make a decision by trying rules in order. With --verbose, log which rule made it."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeVar

Evidence = TypeVar("Evidence")
Decision = TypeVar("Decision")

log = logging.getLogger(__name__)


def decide_by_rules(
    question: str, rules: Iterable[Callable[[Evidence], Decision | None]], evidence: Evidence
) -> Decision | None:
    """Return the result of the first rule that does not return None.

    Callers list the rules from the strongest evidence to the weakest: explicit settings, then the
    structure of the files, then the words in file names.
    """
    for rule in rules:
        if (decision := rule(evidence)) is not None:
            log.debug("%s: %s", question, rule.__name__.strip("_").replace("_", " "))
            return decision
    return None
