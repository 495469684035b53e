"""Passing a named tuple of arrays between compiled functions as one pointer.

Numba spreads such a tuple over dozens of arguments, and copying those costs several times more than pricing a move.
Its own by-reference types count references, which the search's inner loops cannot afford either.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Borrowed(types.Type):
    def __init__(self, whole: types.NamedTuple) -> None:
        self.whole = whole
        super().__init__(f"Borrowed({whole})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Borrowed{self.whole.instance_class.__name__}", ()


@register_model(Borrowed)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, borrowed: Borrowed) -> None:
        super().__init__(manager, borrowed, manager.lookup(borrowed.whole).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Borrowed

    def generic_resolve(self, borrowed: Borrowed, name: str) -> types.Type:  # type: ignore[override]
        return borrowed.whole[borrowed.whole.fields.index(name)]


@lower_getattr_generic(Borrowed)
def _load_field(context: Any, builder: Any, borrowed: Borrowed, pointer: Any, name: str) -> Any:
    index = borrowed.whole.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    if context.enable_nrt:
        context.nrt.incref(builder, borrowed.whole[index], value)
    return value


@intrinsic
def _borrow(typing_context: Any, whole: types.NamedTuple) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Borrowed(whole)(whole), generate


borrow: Any = _borrow
"""In compiled code, a stand-in with the same fields as a named tuple.

Borrow only an argument of a function that Python calls, which keeps the arrays alive, and never return the stand-in.
"""
