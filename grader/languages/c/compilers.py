"""Finding a C or C++ compiler, and making any of them take what CMS's GCC takes."""

import contextlib
import math
import os
import re
from dataclasses import replace
from functools import cache

from grader.common.errors import CompileError, GraderError
from grader.languages.toolchains import (
    Toolchain,
    command_name,
    find_binutils,
    find_tool,
    make_toolchain,
    query_tool,
)
from grader.system.host import system

COMPILER_CACHES = ("ccache", "sccache", "distcc")
# GCC 14 and clang 16 made errors of what old C relies on. Earlier GCCs only warn of -fpermissive.
OLD_C_FLAGS = (
    *("-Wno-error=implicit-int", "-Wno-error=implicit-function-declaration"),
    *("-Wno-error=int-conversion", "-Wno-error=incompatible-pointer-types", "-fpermissive"),
)
MIN_VERSION_FOR_OLD_C_FLAGS, MIN_VERSION_FOR_ALL_STANDARDS = 5, 11
EARLIER_NAMES = {"gnu++20": ("gnu++2a",)}
CLANG_LENIENCY_FLAGS = (
    *("-Wno-unknown-warning-option", "-Wno-error=return-type", "-Wno-error=return-mismatch"),
    *("-Wno-error=incompatible-function-pointer-types", "-Wno-error=c++11-narrowing"),
    *("-Wno-error=register", "-Wno-error=reserved-user-defined-literal"),
)
STANDARD_HEADERS = """
    algorithm any array atomic bit bitset cassert cctype cerrno cfenv cfloat charconv chrono
    cinttypes climits clocale cmath compare complex concepts condition_variable csetjmp csignal
    cstdarg cstddef cstdint cstdio cstdlib cstring ctime cwchar cwctype deque exception format
    forward_list fstream functional future initializer_list iomanip ios iosfwd iostream istream
    iterator limits list locale map memory mutex new numbers numeric optional ostream queue random
    ranges ratio regex set span sstream stack stdexcept streambuf string string_view system_error
    thread tuple type_traits typeindex typeinfo unordered_map unordered_set utility valarray
    variant vector
"""
# The two internals of GCC's library that contestants call. libc++'s __gcd refuses signed types.
# The macro renames the calls, so that __gcd<long long>(a, b) cannot choose libc++'s template.
GCC_GCD = """namespace std {
template <class T> T __any_gcd(T a, T b) {
    while (b != 0) { T rest = a % b; a = b; b = rest; }
    return a;
}
}
#define __gcd __any_gcd
"""
GCC_LG = """namespace std {{
constexpr {0} __lg({0} n) {{ return 63 - __builtin_clzll(n); }}
constexpr {0} __lg(unsigned {0} n) {{ return 63 - __builtin_clzll(n); }}
}}
"""
GCC_LIBRARY_ONLY = re.compile(
    r"error: .*?\b((?:ext|bits|tr1|tr2)/[\w/.+]+|__gnu_\w+|_Find_first|_Find_next|__gcd|__lg)"
)


def find_compiler(variable: str, names: tuple[str, ...]) -> Toolchain:
    """Find the compiler that the environment's `variable` names, or the first of `names`."""
    setting = os.environ.get(variable, "")
    try:
        words = system.split(setting)
    except ValueError as error:
        raise GraderError(f"cannot split {variable}={setting}: {error}") from None
    if len(words) > 1 and command_name(words[0]) in COMPILER_CACHES:
        del words[0]  # its store is outside the sandbox
    if not words:
        return _toolchain(find_tool(next(filter(system.which, names), names[0]), names[0]))
    found = system.which(os.path.expanduser(words[0]))
    if not found:
        raise GraderError(f"{variable} names {words[0]}, which is not on PATH", "fix or unset it")
    return _toolchain(os.path.abspath(found), *words[1:])


@cache
def _toolchain(executable: str, *arguments: str) -> Toolchain:
    # Behind a wrapper script or ccache, the real driver names itself in its -v output.
    details = query_tool(executable, "-v")
    drivers = re.findall(r"(?m)^COLLECT_GCC=(/.*)$", details)
    homes = re.findall(r"(?m)^InstalledDir: (/.*)$", details)
    drivers += filter(os.path.exists, (f"{home}/clang" for home in homes))
    version = query_tool(executable, "--version")
    name = "clang" if "clang version" in version else ""  # a Mac's g++ is clang
    toolchain = make_toolchain(executable, version, [*drivers, *find_binutils()], name=name)
    return replace(toolchain, identity=f"{toolchain.identity} {arguments}", arguments=arguments)


def is_clang(toolchain: Toolchain) -> bool:
    return toolchain.label.startswith("clang")


def major_version(toolchain: Toolchain) -> float:
    number = re.search(r" (\d+)", toolchain.label)
    return int(number[1]) if number else math.inf


def supported_standards(toolchain: Toolchain, standards: tuple[str, ...]) -> tuple[str, ...]:
    """Leave out the standards that an old compiler refuses, and add its newest under any name."""
    if major_version(toolchain) >= MIN_VERSION_FOR_ALL_STANDARDS:
        return standards
    names = (name for each in standards for name in (each, *EARLIER_NAMES.get(each, ())))
    return tuple(name for name in names if _accepts_standard(name, *toolchain.command)) or standards


@cache
def _accepts_standard(standard: str, *command: str) -> bool:
    with contextlib.suppress(GraderError):
        query_tool(*command, f"-std={standard}", "-xc++" if "++" in standard else "-xc", "-E", "-")
        return True
    return False


def stdcxx_header() -> bytes:
    """Make a bits/stdc++.h for the libraries that have none."""
    includes = (
        f"#if __has_include(<{name}>)\n#include <{name}>\n#endif\n"
        for name in STANDARD_HEADERS.split()
    )
    helpers = (GCC_LG.format(integer) for integer in ("int", "long", "long long"))
    return "".join(["#pragma once\n", *includes, GCC_GCD, *helpers]).encode()


def raise_if_needs_gcc_library(failure: CompileError, toolchain: Toolchain) -> None:
    """Raise `GraderError` where CMS would have built what this compiler's library cannot."""
    first_error = re.search(r".*error: .*", str(failure))
    missing = GCC_LIBRARY_ONLY.search(first_error[0]) if first_error else None
    if missing and is_clang(toolchain) and not _uses_libstdcxx(*toolchain.command):
        raise GraderError(
            f"it uses {missing[1]}, which only GCC's library has",
            "install GCC and name it in CXX, as in CXX=g++-14",
        )


@cache
def _uses_libstdcxx(*command: str) -> bool:
    return "__GLIBCXX__" in query_tool(
        *command, "-xc++", "-E", "-dM", "-include", "cstddef", os.devnull
    )
