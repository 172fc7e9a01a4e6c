"""Finds a C or C++ compiler, and adds flags and headers so that clang accepts code for GCC."""

import contextlib
import math
import os
import re
from dataclasses import replace
from functools import cache

from grader.common.errors import CompileError, GraderError
from grader.languages.c.headers import STANDARD_HEADERS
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
# GCC 14 and clang 16 reject constructs that old C code relies on. These flags allow them again.
# Earlier versions of GCC only print a warning about -fpermissive.
OLD_C_FLAGS = (
    *("-Wno-error=implicit-int", "-Wno-error=implicit-function-declaration"),
    *("-Wno-error=int-conversion", "-Wno-error=incompatible-pointer-types", "-fpermissive"),
)
MIN_VERSION_FOR_OLD_C_FLAGS, MIN_VERSION_FOR_ALL_STANDARDS = 5, 11
STANDARD_ALIASES = {"gnu++20": ("gnu++2a",)}
CLANG_LENIENCY_FLAGS = (
    *("-Wno-unknown-warning-option", "-Wno-error=return-type", "-Wno-error=return-mismatch"),
    *("-Wno-error=incompatible-function-pointer-types", "-Wno-error=c++11-narrowing"),
    *("-Wno-error=register", "-Wno-error=reserved-user-defined-literal"),
)
# Contestants call two internal functions of GCC's library: __gcd and __lg. libc++ has its own
# __gcd, which rejects signed types. The macro renames the calls, so that __gcd<long long>(a, b)
# cannot choose libc++'s template.
GCC_GCD = """namespace std {
template <class T> T __any_gcd(T a, T b) {
    while (b != 0) { T rest = a % b; a = b; b = rest; }
    return a;
}
}
#define __gcd __any_gcd
"""
GCC_LG = """namespace std {{
#if __cplusplus >= 201103L
constexpr
#endif
inline {0} __lg({0} n) {{ return 63 - __builtin_clzll(n); }}
#if __cplusplus >= 201103L
constexpr
#endif
inline {0} __lg(unsigned {0} n) {{ return 63 - __builtin_clzll(n); }}
}}
"""
GCC_LIBRARY_ONLY = (
    r"error: .*?\b((?:ext|bits|tr1|tr2)/[\w/.+]+|__gnu_\w+|_Find_first|_Find_next|__gcd|__lg)"
)


def find_compiler(variable: str, names: tuple[str, ...]) -> Toolchain:
    """Return the compiler named by the environment `variable`, or the first of `names` on PATH."""
    setting = os.environ.get(variable, "")
    try:
        words = system.split_command(setting)
    except ValueError as error:
        raise GraderError(
            f"cannot read the command in {variable}={setting}: {error}", "check its quotes"
        ) from None
    if len(words) > 1 and command_name(words[0]) in COMPILER_CACHES:
        del words[0]  # the compiler cache's folder is outside the sandbox
    if not words:
        return _make_compiler_toolchain(
            find_tool(next(filter(system.find_on_path, names), names[0]), names[0])
        )
    executable = system.find_on_path(os.path.expanduser(words[0]))
    if not executable:
        raise GraderError(
            f"the compiler {words[0]}, set in the environment variable {variable}, was not found",
            f"set {variable} to an installed compiler, or unset {variable}",
        )
    return _make_compiler_toolchain(os.path.abspath(executable), *words[1:])


@cache
def _make_compiler_toolchain(executable: str, *arguments: str) -> Toolchain:
    # If the executable is a wrapper script or ccache, its -v output names the real compiler.
    details = query_tool(executable, "-v")
    drivers = re.findall(r"(?m)^COLLECT_GCC=(/.*)$", details)
    install_folders = re.findall(r"(?m)^InstalledDir: (/.*)$", details)
    drivers += filter(os.path.exists, (f"{folder}/clang" for folder in install_folders))
    version = query_tool(executable, "--version")
    name = "clang" if "clang version" in version else ""  # a Mac's g++ is clang
    toolchain = make_toolchain(executable, version, [*drivers, *find_binutils()], name=name)
    return replace(toolchain, identity=f"{toolchain.identity} {arguments}", arguments=arguments)


def is_clang(toolchain: Toolchain) -> bool:
    return toolchain.label.startswith("clang")


def major_version(toolchain: Toolchain) -> float:
    """Return the compiler's major version. An unknown version counts as infinitely new."""
    number = re.search(r" (\d+)", toolchain.label)
    return int(number[1]) if number else math.inf


def supported_standards(toolchain: Toolchain, standards: tuple[str, ...]) -> tuple[str, ...]:
    """Return the `standards` that the compiler accepts, adding older aliases such as gnu++2a."""
    if major_version(toolchain) >= MIN_VERSION_FOR_ALL_STANDARDS:
        return standards
    names = (
        name for standard in standards for name in (standard, *STANDARD_ALIASES.get(standard, ()))
    )
    return tuple(name for name in names if _accepts_standard(name, *toolchain.command)) or standards


@cache
def _accepts_standard(standard: str, *command: str) -> bool:
    with contextlib.suppress(GraderError):
        query_tool(*command, f"-std={standard}", "-xc++" if "++" in standard else "-xc", "-E", "-")
        return True
    return False


def make_fallback_stdcxx_header() -> bytes:
    """Return the text of a bits/stdc++.h for standard libraries that lack one, such as libc++."""
    includes = (
        f"#if __has_include(<{name}>)\n#include <{name}>\n#endif\n"
        for name in STANDARD_HEADERS.split()
    )
    helpers = (GCC_LG.format(integer) for integer in ("int", "long", "long long"))
    return "".join(["#pragma once\n", *includes, GCC_GCD, *helpers]).encode()


def raise_if_needs_gcc_library(failure: CompileError, toolchain: Toolchain) -> None:
    """Raise `GraderError` if clang failed only because the source needs GCC's standard library.

    CMS uses GCC and would have compiled the source, so the verdict must not be a compile error.
    """
    first_error = re.search(r".*error: .*", str(failure))
    missing = re.search(GCC_LIBRARY_ONLY, first_error[0]) if first_error else None
    if missing and is_clang(toolchain) and not _uses_libstdcxx(*toolchain.command):
        raise GraderError(
            f"the source uses {missing[1]}, which only GCC's library has",
            "install GCC and set CXX to it, for example CXX=g++-14",
        )


@cache
def _uses_libstdcxx(*command: str) -> bool:
    return "__GLIBCXX__" in query_tool(
        *command, "-xc++", "-E", "-dM", "-include", "cstddef", os.devnull
    )
