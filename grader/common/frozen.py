"""A decorator for immutable values that costs a start less time than `dataclass(frozen=True)`.

Before Python 3.13, that compiles six methods for each class, which took a quarter of our start.
"""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

Class = TypeVar("Class")

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_):
        return lambda decorator: decorator


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[Class]) -> type[Class]:
    """Make a dataclass that is compared and hashed by its fields. Only mypy keeps it frozen."""
    made: Any = dataclass(cls, repr=False, eq=False)
    compared = [each.name for each in fields(made) if each.compare]
    hashed = [each.name for each in fields(made) if each.compare and each.hash is not False]

    def equals(self: object, other: object) -> bool:
        is_alike = type(self) is type(other)
        return is_alike and all(getattr(self, name) == getattr(other, name) for name in compared)

    made.__eq__ = equals
    made.__hash__ = lambda self: hash(tuple([getattr(self, name) for name in hashed]))
    made.__repr__ = lambda self: f"{type(self).__name__}({vars(self)})"
    return cls
