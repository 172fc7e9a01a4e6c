"""Decides whether a Python source is a whole program or only a function, without running it."""

import ast
import warnings

from grader.task.task import Signature

READING_NAMES = {"input", "stdin", "open", "read", "read_text", "read_bytes"}


def is_function_only_solution(text: bytes, signature: Signature) -> bool:
    """Return whether a source can be imported so that the task's grader can call its function.

    The source must define the function, and must read no input outside `if __name__ == "__main__"`.
    """
    module = parse_python_or_none(text)
    if module is None:
        return f"def {signature.function}(".encode() in text
    return any(
        _defines_function(statement, signature) for statement in module.body
    ) and not _reads_input_on_import(module.body)


def find_misdeclared_function_line(text: bytes, signature: Signature) -> int | None:
    """Return the line number of a definition of the task's function that the grader cannot call.

    Examples are a method, and a function with the wrong number of parameters. Return None if there
    is no such definition, or if the source's own code refers to the function.
    """
    module = parse_python_or_none(text)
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
    """Return whether the source runs any code besides imports, definitions and assignments."""
    module = parse_python_or_none(text)
    return module is None or not all(map(_is_definition, module.body))


def _is_definition(statement: ast.stmt) -> bool:
    match statement:
        case ast.Import() | ast.ImportFrom() | ast.FunctionDef() | ast.ClassDef():
            return True
        case ast.Assign() | ast.AnnAssign() | ast.Expr(ast.Constant()):
            return True
    return False


def parse_python_or_none(text: bytes) -> ast.Module | None:
    """Return the source's syntax tree, or None if this interpreter cannot parse the source."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # perhaps a newer syntax
        return None


def _defines_function(statement: ast.stmt, signature: Signature) -> bool:
    if isinstance(statement, ast.Assign):
        return any(ast.unparse(target) == signature.function for target in statement.targets)
    if isinstance(statement, ast.FunctionDef) and statement.name == signature.function:
        parameters = statement.args
        max_arguments = len(parameters.posonlyargs) + len(parameters.args)
        min_arguments = max_arguments - len(parameters.defaults)
        return min_arguments <= signature.arity and (
            signature.arity <= max_arguments or parameters.vararg is not None
        )
    return False


def _reads_input_on_import(statements: list[ast.stmt]) -> bool:
    """Return whether importing a module would read input, directly or in a function call."""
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
