"""Telling a bare Python function from a whole program, without running either."""

import ast
import warnings

from grader.task.task import Signature

READING_NAMES = {"input", "stdin", "open", "read", "read_text", "read_bytes"}


def is_bare_function(text: bytes, signature: Signature) -> bool:
    """Tell whether `text` defines the task's function, and reads no input when it is imported.

    A script that reads its input outside `if __name__ == "__main__"` is a whole program.
    """
    module = try_parse(text)
    if module is None:
        return f"def {signature.function}(".encode() in text
    return any(
        _defines_function(statement, signature) for statement in module.body
    ) and not _reads_input_on_import(module.body)


def misdeclared_function_line(text: bytes, signature: Signature) -> int | None:
    """Find where the task's function is defined so that we cannot call it, if nothing else does."""
    module = try_parse(text)
    if module is None or any(_defines_function(statement, signature) for statement in module.body):
        return None
    line = None
    for node in ast.walk(module):
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name) if name == signature.function:
                return None
            case ast.FunctionDef(name=name) if name == signature.function:
                line = node.lineno
    return line


def has_top_level_code(text: bytes) -> bool:
    """Tell whether `text` runs anything of its own, unlike a module that is only for importing."""
    module = try_parse(text)
    return module is None or not all(map(_is_definition, module.body))


def _is_definition(statement: ast.stmt) -> bool:
    match statement:
        case ast.Import() | ast.ImportFrom() | ast.FunctionDef() | ast.ClassDef():
            return True
        case ast.Assign() | ast.AnnAssign() | ast.Expr(ast.Constant()):
            return True
    return False


def try_parse(text: bytes) -> ast.Module | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # newer than our Python
        return None


def _defines_function(statement: ast.stmt, signature: Signature) -> bool:
    if isinstance(statement, ast.Assign):
        return any(ast.unparse(target) == signature.function for target in statement.targets)
    if isinstance(statement, ast.FunctionDef) and statement.name == signature.function:
        parameters = statement.args
        most = len(parameters.posonlyargs) + len(parameters.args)
        least = most - len(parameters.defaults)
        return least <= signature.arity and (
            signature.arity <= most or parameters.vararg is not None
        )
    return False


def _reads_input_on_import(statements: list[ast.stmt]) -> bool:
    """Follow the top-level code, and every definition that it mentions, to a read."""
    definitions: dict[str, ast.AST] = {}
    readers = set(READING_NAMES)
    pending: list[ast.AST] = []
    for statement in statements:
        match statement:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                definitions[name] = statement
            case ast.Assign([ast.Name(id=name)], ast.Lambda() | ast.Name() as value):
                definitions[name] = value
            case ast.Assign([ast.Name(id=name)], ast.Attribute() as value) if "stdin" in ast.dump(
                value
            ):
                readers.add(name)  # as in `line = sys.stdin.readline`
            case ast.If(test=test) if "'__main__'" in ast.dump(test):
                pass
            case _:
                pending.append(statement)
    while pending:
        for node in ast.walk(pending.pop()):
            match node:
                case ast.Name(id=name, ctx=ast.Load()) | ast.Attribute(attr=name):
                    if name in readers:
                        return True
                    if name in definitions:
                        pending.append(definitions.pop(name))
    return False
