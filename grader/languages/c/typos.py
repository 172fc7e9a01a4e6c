"""Recognises typos in C++ compile errors, so that we need not retry with other -std versions.

The patterns match only clear cases. A typo that they miss just costs a few extra compiler runs.
"""

import re

from grader.languages.build_folder import Build
from grader.languages.compiler_messages import trim_to_first_error

# Matches the start of a compiler message about an ordinary typing mistake.
TYPO = (
    r"expected |missing terminating|stray |unterminated |.else. without|extraneous closing"
    r"|invalid preprocessing directive|(break|continue|case label).* not (with)?in"
    r"|.*(was not declared in this scope|does not name a type|has not been declared)"
    r"|.*(has no member named|is not a member of)"
    r"|use of undeclared identifier|unknown type name|no member named"
    r"|cannot convert|invalid conversion|invalid types|invalid operands|lvalue required"
    r"|too (few|many) arguments|redeclaration of|redefinition of|request for member"
    r"|return-statement with|assignment of read-only|.*cannot be used as a function"
    r"|no matching function for call to .(std::)?(max|min|swap)\b"
)
# Matches source code that some standards accept and others reject.
VERSIONED_SYNTAX = (
    rb"\b(concept|requires|char8_t|co_\w+|consteval|constinit|register|import|module|u8"
    rb"|__cplusplus|__cpp_\w+|__has_\w+|elifn?def|operator\s*\[\s*\])\b"
    rb"|\bthrow\s*\(|\bauto\s*[({]|\(\s*this\s|\]\s*(->|mutable|static|noexcept|\[\[)|<=>"
)
# Matches the names that the standard library gained or lost from C++14 to C++23, and the compiler's
# own hints about standards.
VERSIONED_NAME = (
    r"-std=|C\+\+\d\d|ambiguous|\b(ranges|views|allocator\w*|\w+_range|\w*_function|gets|print"
    r"|println|format\w*|expected<|unexpected|unreachable|to_underlying|byteswap|flat_\w+|mdspan"
    r"|generator|stacktrace|\w*spanstream|invoke_r|forward_like|bind\w+|contains\w*|and_then"
    r"|or_else|transform|resize_and_overwrite|random_shuffle|auto_ptr|ptr_fun|mem_fun\w*|not[12]"
    r"|result_of\w*|is_\w+|\w+_type|rebind|construct|destroy|b?float\d+_t|\w+_ptr|unique)\b"
)


def is_typo(output: str, build: Build) -> bool:
    """Return whether the first error in the compiler's `output` would occur in any C++ standard."""
    headline = trim_to_first_error(output, build.display_name).partition("\n")[0]
    error = re.match(rf"{re.escape(build.display_name)}:(\d+):\d+: error: (.*)", headline)
    if not (error and re.match(TYPO, error[2])):
        return False
    line = b"".join(build.main_text.split(b"\n")[int(error[1]) - 1 :][:1]).decode(errors="replace")
    message = re.sub(r"std::allocator<|; did you mean.*", "", error[2])
    mentions_standard = re.search(r"-std=|C\+\+\d\d", output)
    has_versioned_syntax = any(re.search(VERSIONED_SYNTAX, text) for text in build.files.values())
    return not (
        mentions_standard or has_versioned_syntax or re.search(VERSIONED_NAME, f"{message} {line}")
    )
