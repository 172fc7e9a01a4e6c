"""Applying named rules in order, so that --verbose can say which rule decided."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeVar

Evidence = TypeVar("Evidence")
Decision = TypeVar("Decision")

log = logging.getLogger(__name__)


def decide(
    question: str, rules: Iterable[Callable[[Evidence], Decision | None]], evidence: Evidence
) -> Decision | None:
    """Return the decision of the first rule that makes one. A rule abstains by returning None.

    List the rules by the strength of their evidence: what is stated, then the structure of the
    files, and last the vocabulary in their names.
    """
    for rule in rules:
        if (decision := rule(evidence)) is not None:
            log.debug("%s: %s", question, rule.__name__.strip("_").replace("_", " "))
            return decision
    return None
