"""Collects the limits and the points from all documents that may be a task's statement."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from grader.common.frozen import frozen
from grader.resolve.statements.booklets import limits_in_overview, task_section
from grader.resolve.statements.documents import DocumentReader
from grader.resolve.statements.limits import LimitKind, limits_in
from grader.resolve.statements.statement_files import (
    Document,
    Relevance,
    StatementCandidates,
    is_readme,
)
from grader.resolve.statements.subtask_points import mentions_subtasks, points_lists_in

Value = TypeVar("Value")

# The limit for each relevance level. Further documents are translations, or are not statements.
MAX_DOCUMENTS = 6

log = logging.getLogger(__name__)


@frozen
class QuotedValue(Generic[Value]):
    """A value from a statement, with the document and the quote that it came from."""

    value: Value
    document: Document
    quote: str


class Statement:
    """Looks up a task's limits and points in its documents, which are read only when needed."""

    def __init__(self, candidates: StatementCandidates, scratch: Path) -> None:
        self._documents, self._names = candidates.documents, candidates.names
        self._reader = DocumentReader(scratch)
        self._texts: dict[str, str] = {}
        self._sections: dict[str, str] = {}
        self.used_locations: set[str] = set()  # the documents that gave a value

    def limits(self, kind: LimitKind) -> list[QuotedValue[float | None]]:
        return self._distinct_values(kind.key, partial(self._limits_in, kind))

    def points(self) -> list[QuotedValue[tuple[float, ...]]]:
        return self._distinct_values("points", self._points_in)

    @property
    def unreadable(self) -> list[str]:
        """The names of the documents that were opened but gave no text."""
        return [name for name, text in self._texts.items() if not text]

    def document_with_subtasks(self) -> Document | None:
        documents = (
            document for relevance in Relevance for document in self._documents_with(relevance)
        )
        return next(
            (
                document
                for document in documents
                if mentions_subtasks(self._text_about_task(document))
            ),
            None,
        )

    def _distinct_values(
        self, subject: str, read: Callable[[Document], Sequence[QuotedValue[Value]]]
    ) -> list[QuotedValue[Value]]:
        """Return the distinct values from the most relevant documents that have any."""
        for relevance in Relevance:
            if values := [
                value for document in self._documents_with(relevance) for value in read(document)
            ]:
                for stated in values:
                    log.debug("%s in %s: %s", subject, stated.document.name, stated.quote)
                self.used_locations.update(stated.document.file.location for stated in values)
                return list({stated.value: stated for stated in reversed(values)}.values())
        return []

    def _documents_with(self, relevance: Relevance) -> Iterator[Document]:
        documents = [document for document in self._documents if document.relevance is relevance]
        documents.sort(key=lambda document: document.name.lower().endswith(".pdf"))
        return iter(documents[:MAX_DOCUMENTS])

    def _limits_in(self, kind: LimitKind, document: Document) -> list[QuotedValue[float | None]]:
        read = partial(limits_in, kind=kind, needs_limit_word=is_readme(document.name))
        limits = read(self._text_about_task(document))
        if document.relevance is Relevance.SHARED or len({limit.value for limit in limits}) > 1:
            overview = limits_in_overview(self._text(document), self._names, kind)
            limits = [*overview, *read(self._section(document))] or limits
        return [QuotedValue(limit.value, document, limit.quote) for limit in limits]

    def _points_in(self, document: Document) -> list[QuotedValue[tuple[float, ...]]]:
        lists = points_lists_in(self._text_about_task(document))
        if len({candidate.points for candidate in lists}) > 1:
            lists = points_lists_in(self._section(document)) or lists
        return [QuotedValue(candidate.points, document, candidate.quote) for candidate in lists]

    def _text_about_task(self, document: Document) -> str:
        return (
            self._section(document)
            if document.relevance is Relevance.SHARED
            else self._text(document)
        )

    def _section(self, document: Document) -> str:
        if document.name not in self._sections:
            self._sections[document.name] = task_section(self._text(document), self._names)
        return self._sections[document.name]

    def _text(self, document: Document) -> str:
        if document.name not in self._texts:
            self._texts[document.name] = self._reader.text_of(document.file)
        return self._texts[document.name]
