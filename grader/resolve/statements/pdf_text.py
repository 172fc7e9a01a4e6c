"""A script that reads a PDF on standard input and prints its text, with form feeds between pages.

It runs as a separate process, so that it can be killed if a damaged PDF makes it hang.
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
    if len(pages) <= MAX_PAGES:  # reading only some pages could miss a conflicting value
        text = "\f".join(page.extract_text() for page in pages)
        sys.stdout.buffer.write(text.encode(errors="replace"))


if __name__ == "__main__":
    main()
