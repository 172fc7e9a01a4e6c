"""The `@frozen` decorator, which is like `dataclass(frozen=True)` but keeps start-up fast.

The standard decorator compiles six methods for each class, and a command defines about a hundred
classes when it starts. `@frozen` compiles only `__init__`, when the first instance is created.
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
    data_class: Any = dataclass(cls, init=False, repr=False, eq=False)
    compared = [spec.name for spec in fields(data_class) if spec.compare]
    hashed = [spec.name for spec in fields(data_class) if spec.compare and spec.hash is not False]

    def compile_and_run_init(self: object, /, *arguments: object, **keywords: object) -> None:
        data_class.__init__ = _compile_init(data_class)
        data_class.__init__(self, *arguments, **keywords)

    def equals(self: object, other: object) -> bool:
        return type(self) is type(other) and all(
            getattr(self, name) == getattr(other, name) for name in compared
        )

    data_class.__init__ = compile_and_run_init
    data_class.__eq__ = equals
    data_class.__hash__ = lambda self: hash(tuple([getattr(self, name) for name in hashed]))
    data_class.__repr__ = lambda self: f"{type(self).__name__}({vars(self)})"
    data_class.__setattr__ = data_class.__delattr__ = _raise_frozen_error
    return cls


def _compile_init(cls: Any) -> Callable[..., None]:
    """Generate the `__init__` of a frozen class.

    The generated method writes the fields straight to `__dict__`, because `__setattr__` would
    raise.
    """
    namespace: dict[str, Any] = {"MISSING": MISSING}
    parameters, entries = [], []
    for spec in fields(cls):
        name = value = spec.name
        if spec.default_factory is not MISSING:
            namespace[f"_make_{name}"] = spec.default_factory
            value = f"_make_{name}() if {name} is MISSING else {name}"
        has_default = spec.default is not MISSING or spec.default_factory is not MISSING
        namespace[f"_default_{name}"] = spec.default
        parameters.append(f"{name}=_default_{name}" if has_default else name)
        entries.append(f"{name}={value}")
    body = f"self.__dict__.update({', '.join(entries)})"
    exec(f"def __init__(self, {', '.join(parameters)}): {body}", namespace)
    init: Callable[..., None] = namespace["__init__"]
    return init


def _raise_frozen_error(instance: object, name: str, value: object = None) -> NoReturn:
    raise FrozenInstanceError(
        f"cannot change {type(instance).__name__}.{name}, because the object is immutable;"
        " use dataclasses.replace to make a changed copy"
    )
