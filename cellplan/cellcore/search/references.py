"""Passing a named tuple to kernels as one pointer.

Numba passes every field of every array as an argument of its own. With dozens of arrays, that makes calls
slow and doubles the time to compile.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Bundle = TypeVar("Bundle", bound=type)


def by_reference(bundle: Bundle) -> Bundle:
    """Mark a named tuple that only Python makes. Kernels read its fields by name, and cannot unpack it."""
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(bundle, lambda value, context: _Reference(as_tuple(value, context)))
    return bundle


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(name)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return impl_ret_borrowed(context, builder, kind.target[place], field)


@unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: _Reference, bundle: Any, call: Any) -> Any:
    """The fields stay on the stack of the kernel's Python wrapper, for the length of the call."""
    native = call.unbox(kind.target, bundle)
    pointer = cgutils.alloca_once_value(call.builder, native.value)

    def release() -> None:
        if native.cleanup:
            native.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.target, call.builder.load(pointer))

    return NativeValue(pointer, native.is_error, release)
