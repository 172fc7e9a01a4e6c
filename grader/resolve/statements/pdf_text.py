"""A script that prints the text of the PDF on its standard input, with a form feed between pages.

It runs in a process of its own, so that a damaged file can be stopped by a timeout.
"""

import contextlib
import io
import sys

MAX_PAGES = 60
MAX_MEMORY_BYTES = 1 << 30


def main() -> None:
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    from pypdf import PdfReader

    pages = PdfReader(io.BytesIO(sys.stdin.buffer.read())).pages
    if len(pages) <= MAX_PAGES:  # a part of a document could hide a second value
        text = "\f".join(page.extract_text() for page in pages)
        sys.stdout.buffer.write(text.encode(errors="replace"))


if __name__ == "__main__":
    main()
