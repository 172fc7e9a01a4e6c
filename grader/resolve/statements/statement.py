"""Collecting the limits and the points that the documents of one task give."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from grader.common.frozen import frozen
from grader.resolve.statements.booklets import limits_in_overview, section_of
from grader.resolve.statements.documents import DocumentReader
from grader.resolve.statements.limits import LimitKind, limits_in
from grader.resolve.statements.statement_files import Candidates, Claim, Document, is_readme
from grader.resolve.statements.subtask_points import lists_subtasks, points_lists_in

Value = TypeVar("Value")

# Of the documents with one claim. Any more are translations, or are no statements at all.
MAX_DOCUMENTS = 6

log = logging.getLogger(__name__)


@frozen
class Stated(Generic[Value]):
    """A value, with the words that give it."""

    value: Value
    document: Document
    quote: str


class Statement:
    """Answers questions about a task from its documents, and reads each only when it is needed."""

    def __init__(self, candidates: Candidates, scratch: Path) -> None:
        self._documents, self._names = candidates.documents, candidates.names
        self._reader = DocumentReader(scratch)
        self._texts: dict[str, str] = {}
        self._sections: dict[str, str] = {}
        self.used: set[str] = set()  # the locations of the documents that gave a value

    def limits(self, kind: LimitKind) -> list[Stated[float | None]]:
        return self._distinct_values(kind.key, partial(self._limits_in, kind))

    def points(self) -> list[Stated[tuple[float, ...]]]:
        return self._distinct_values("points", self._points_in)

    @property
    def unreadable(self) -> list[str]:
        """Name the documents that were opened and gave no text."""
        return [name for name, text in self._texts.items() if not text]

    def document_with_subtasks(self) -> Document | None:
        documents = (document for claim in Claim for document in self._with_claim(claim))
        return next((one for one in documents if lists_subtasks(self._own_text(one))), None)

    def _distinct_values(
        self, subject: str, read: Callable[[Document], Sequence[Stated[Value]]]
    ) -> list[Stated[Value]]:
        """List the values in the documents with the best claim that give any, each value once."""
        for claim in Claim:
            if found := [value for document in self._with_claim(claim) for value in read(document)]:
                for stated in found:
                    log.debug("%s in %s: %s", subject, stated.document.name, stated.quote)
                self.used.update(stated.document.file.location for stated in found)
                return list({stated.value: stated for stated in reversed(found)}.values())
        return []

    def _with_claim(self, claim: Claim) -> Iterator[Document]:
        documents = [document for document in self._documents if document.claim is claim]
        documents.sort(key=lambda document: document.name.lower().endswith(".pdf"))
        return iter(documents[:MAX_DOCUMENTS])

    def _limits_in(self, kind: LimitKind, document: Document) -> list[Stated[float | None]]:
        read = partial(limits_in, kind=kind, needs_limit_word=is_readme(document.name))
        limits = read(self._own_text(document))
        if document.claim is Claim.SHARED or len({limit.value for limit in limits}) > 1:
            overview = limits_in_overview(self._text(document), self._names, kind)
            limits = [*overview, *read(self._section(document))] or limits
        return [Stated(limit.value, document, limit.quote) for limit in limits]

    def _points_in(self, document: Document) -> list[Stated[tuple[float, ...]]]:
        lists = points_lists_in(self._own_text(document))
        if len({found.points for found in lists}) > 1:
            lists = points_lists_in(self._section(document)) or lists
        return [Stated(found.points, document, found.quote) for found in lists]

    def _own_text(self, document: Document) -> str:
        return self._section(document) if document.claim is Claim.SHARED else self._text(document)

    def _section(self, document: Document) -> str:
        if document.name not in self._sections:
            self._sections[document.name] = section_of(self._text(document), self._names)
        return self._sections[document.name]

    def _text(self, document: Document) -> str:
        if document.name not in self._texts:
            self._texts[document.name] = self._reader.text_of(document.file)
        return self._texts[document.name]
