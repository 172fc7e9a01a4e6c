"""A decorator for immutable dataclasses, which is cheaper to import than `dataclass(frozen=True)`.

The standard decorator compiles six methods for each class, and a command defines about a hundred
classes when it starts. This decorator compiles only `__init__`, and only when it is first called.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

Class = TypeVar("Class")

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_):
        return lambda decorator: decorator


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[Class]) -> type[Class]:
    """Make a dataclass whose instances are immutable, and are compared and hashed by their fields.

    Fields may set `default`, `default_factory`, `compare` and `hash`. `cached_property` works.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # or else `dataclass` builds one, which is slow
    result: Any = dataclass(cls, init=False, repr=False, eq=False)
    compared = [item.name for item in fields(result) if item.compare]
    hashed = [item.name for item in fields(result) if item.compare and item.hash is not False]

    def initialise_first(self: object, /, *arguments: object, **keywords: object) -> None:
        result.__init__ = _compile_init(result)
        result.__init__(self, *arguments, **keywords)

    def equals(self: object, other: object) -> bool:
        return type(self) is type(other) and all(
            getattr(self, name) == getattr(other, name) for name in compared
        )

    result.__init__ = initialise_first
    result.__eq__ = equals
    result.__hash__ = lambda self: hash(tuple([getattr(self, name) for name in hashed]))
    result.__repr__ = lambda self: f"{type(self).__name__}({vars(self)})"
    result.__setattr__ = result.__delattr__ = _refuse_change
    return cls


def _compile_init(cls: Any) -> Callable[..., None]:
    """Return an `__init__` that writes the fields to `__dict__`, bypassing `__setattr__`."""
    namespace: dict[str, Any] = {"MISSING": MISSING}
    parameters, entries = [], []
    for item in fields(cls):
        name = value = item.name
        if item.default_factory is not MISSING:
            namespace[f"_make_{name}"] = item.default_factory
            value = f"_make_{name}() if {name} is MISSING else {name}"
        has_default = item.default is not MISSING or item.default_factory is not MISSING
        namespace[f"_default_{name}"] = item.default
        parameters.append(f"{name}=_default_{name}" if has_default else name)
        entries.append(f"{name}={value}")
    body = f"self.__dict__.update({', '.join(entries)})"
    exec(f"def __init__(self, {', '.join(parameters)}): {body}", namespace)
    init: Callable[..., None] = namespace["__init__"]
    return init


def _refuse_change(instance: object, name: str, value: object = None) -> NoReturn:
    raise FrozenInstanceError(f"cannot change {type(instance).__name__}.{name}")
