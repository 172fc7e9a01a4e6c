"""Collects the limits and the points from all documents that may be a task's statement."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from grader.common.frozen import frozen
from grader.resolve.statements.booklets import extract_task_section, find_limits_in_overview_table
from grader.resolve.statements.documents import DocumentReader
from grader.resolve.statements.limits import LimitKind, find_limits
from grader.resolve.statements.statement_files import (
    Document,
    Relevance,
    StatementCandidates,
    is_readme,
)
from grader.resolve.statements.subtask_points import find_points_lists_in_text, mentions_subtasks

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
    """Looks up a task's limits and points in its statement files, and reads each only if needed."""

    def __init__(self, candidates: StatementCandidates, scratch: Path) -> None:
        self._documents, self._names = candidates.documents, candidates.names
        self._reader = DocumentReader(scratch)
        self._texts: dict[str, str] = {}
        self._sections: dict[str, str] = {}
        self.used_locations: set[str] = set()  # the documents that gave a value

    def find_limit_values(self, kind: LimitKind) -> list[QuotedValue[float | None]]:
        return self._collect_distinct_values(kind.key, partial(self._read_limits, kind))

    def find_points_lists(self) -> list[QuotedValue[tuple[float, ...]]]:
        return self._collect_distinct_values("points", self._read_points)

    @property
    def unreadable_documents(self) -> list[str]:
        """The names of the documents that we opened but could not extract any text from."""
        return [name for name, text in self._texts.items() if not text]

    def find_document_with_subtasks(self) -> Document | None:
        documents = (
            document
            for relevance in Relevance
            for document in self._documents_with_relevance(relevance)
        )
        return next(
            (
                document
                for document in documents
                if mentions_subtasks(self._text_about_task(document))
            ),
            None,
        )

    def _collect_distinct_values(
        self, subject: str, read: Callable[[Document], Sequence[QuotedValue[Value]]]
    ) -> list[QuotedValue[Value]]:
        """Call `read` on the documents, and return the different values that it finds.

        The documents that are most likely to be the statement are tried first. Less likely ones are
        read only if those give no value.
        """
        for relevance in Relevance:
            if values := [
                value
                for document in self._documents_with_relevance(relevance)
                for value in read(document)
            ]:
                for stated in values:
                    log.debug("%s in %s: %s", subject, stated.document.name, stated.quote)
                self.used_locations.update(stated.document.file.location for stated in values)
                return list({stated.value: stated for stated in reversed(values)}.values())
        return []

    def _documents_with_relevance(self, relevance: Relevance) -> Iterator[Document]:
        documents = [document for document in self._documents if document.relevance is relevance]
        documents.sort(key=lambda document: document.name.lower().endswith(".pdf"))
        return iter(documents[:MAX_DOCUMENTS])

    def _read_limits(self, kind: LimitKind, document: Document) -> list[QuotedValue[float | None]]:
        read = partial(find_limits, kind=kind, needs_limit_word=is_readme(document.name))
        limits = read(self._text_about_task(document))
        if document.relevance is Relevance.SHARED or len({limit.value for limit in limits}) > 1:
            overview = find_limits_in_overview_table(
                self._read_whole_text(document), self._names, kind
            )
            limits = [*overview, *read(self._read_task_section(document))] or limits
        return [QuotedValue(limit.value, document, limit.quote) for limit in limits]

    def _read_points(self, document: Document) -> list[QuotedValue[tuple[float, ...]]]:
        lists = find_points_lists_in_text(self._text_about_task(document))
        if len({candidate.points for candidate in lists}) > 1:
            lists = find_points_lists_in_text(self._read_task_section(document)) or lists
        return [QuotedValue(candidate.points, document, candidate.quote) for candidate in lists]

    def _text_about_task(self, document: Document) -> str:
        return (
            self._read_task_section(document)
            if document.relevance is Relevance.SHARED
            else self._read_whole_text(document)
        )

    def _read_task_section(self, document: Document) -> str:
        if document.name not in self._sections:
            self._sections[document.name] = extract_task_section(
                self._read_whole_text(document), self._names
            )
        return self._sections[document.name]

    def _read_whole_text(self, document: Document) -> str:
        if document.name not in self._texts:
            self._texts[document.name] = self._reader.extract_text(document.file)
        return self._texts[document.name]
