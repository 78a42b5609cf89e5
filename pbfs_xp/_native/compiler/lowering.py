"""How users' functions become machine code: with their indices checked, and with no leak.

numba's own `boundscheck` names no line, and misses arrays of indices. And where an exception
unwinds a function, numba forgets the arrays that it holds. Like `internals`, this leans on numba's
private names.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from .internals import compiler_lock


def _any_outside(indices: Any, size: int) -> bool:
    for index in indices.flat:  # noqa: SIM110 (numba has no `any` of a generator)
        if index >= size or index < -size:
            return True
    return False


def _misfits(mask: Any, size: int) -> bool:
    return len(mask) != size


class _UsersLower(Lower):  # type: ignore[misc]
    #: The functions whose indices are checked.
    checked: Collection[CodeType] = ()
    #: Whether a function with these argument types is often unwound.
    is_unwound: Callable[[Any], bool]

    def init(self) -> None:
        is_generator = self.func_ir.func_id.is_generator
        self._frees = not is_generator and type(self).is_unwound(self.fndesc.argtypes)
        self._checks = self.func_ir.func_id.func.__code__ in self.checked
        super().init()

    @property
    def _disable_sroa_like_opt(self) -> bool:
        """With this, every variable has a slot, which is null while it holds nothing."""
        return bool(self._frees or super()._disable_sroa_like_opt)

    def lower_inst(self, inst: Any) -> None:
        if self._checks:
            value = getattr(inst, "value", None)
            if isinstance(inst, ir.SetItem | ir.StaticSetItem):
                self._check(inst.target, getattr(inst, "index_var", inst.index))
            elif isinstance(value, ir.Expr) and value.op == "getitem":
                self._check(value.value, value.index)
            elif isinstance(value, ir.Expr) and value.op == "static_getitem" and value.index_var:
                self._check(value.value, value.index_var)
        super().lower_inst(inst)

    def _loaded(self, variable: Any) -> tuple[Any, Any]:
        """Its type and its value. An optional one must not be None."""
        kind = self.typeof(variable.name)
        value = self.loadvar(variable.name)
        if isinstance(kind, types.Optional):
            return kind.type, self.context.cast(self.builder, value, kind, kind.type)
        return kind, value

    def _shape(self, variable: Any) -> list[Any]:
        """Empty unless it is an array: numba itself checks lists, tuples and strings."""
        kind, value = self._loaded(variable)
        if isinstance(kind, types.NumpyFlatType):
            return [self.context.get_function(len, types.intp(kind))(self.builder, [value])]
        if not isinstance(kind, types.Array):
            return []
        array = self.context.make_array(kind)(self.context, self.builder, value)
        return list(cgutils.unpack_tuple(self.builder, array.shape))

    def _check(self, array: Any, index: Any) -> None:
        if not (sizes := self._shape(array)):
            return
        kind, value = self._loaded(index)
        parts = [(kind, value)]
        if isinstance(kind, types.BaseTuple):
            parts = list(zip(kind, cgutils.unpack_tuple(self.builder, value), strict=True))
        parts = [part for part in parts if not isinstance(part[0], types.NoneType)]  # new axes
        name = array.unversioned_name
        what = f"`{name}`" if name in self.func_ir.func_id.func.__code__.co_varnames else "an array"
        message = f"an index of {what} is out of range ({self.loc.filename}, line {self.loc.line})"
        axis = 0
        for place, (kind, value) in enumerate(parts):
            if isinstance(kind, types.EllipsisType):
                axis = place + 1 - len(parts)  # the other parts count from the last axis
                continue
            with cgutils.if_unlikely(self.builder, self._is_outside(kind, value, sizes[axis])):
                self.return_exception(IndexError, (message,), loc=self.loc)
            axis += 1

    def _is_outside(self, kind: Any, index: Any, size: Any) -> Any:
        builder = self.builder
        if isinstance(kind, types.IntEnumMember):
            kind = kind.dtype
        if isinstance(kind, types.Integer):
            index = self.context.cast(builder, index, kind, types.intp)
            if types.unliteral(kind).signed:  # a negative index counts from the end
                is_negative = builder.icmp_signed("<", index, size.type(0))
                index = builder.select(is_negative, builder.add(index, size), index)
            return builder.icmp_unsigned(">=", index, size)
        if isinstance(kind, types.Array):
            test = _misfits if kind.dtype == types.boolean else _any_outside
            signature = types.boolean(kind, types.intp)
            return self.context.compile_internal(builder, test, signature, [index, size])
        return cgutils.false_bit

    def post_lower(self) -> None:
        if self._frees:
            self._free_on_exceptions()
        super().post_lower()

    def _free_on_exceptions(self) -> None:
        """Lead every return of an exception through one block, which drops all variables."""
        builder = self.builder
        exits = [block for block in self.function.blocks if _returns_exception(block)]
        if not exits:
            return
        cleanup = builder.append_basic_block("cleanup")
        builder.position_at_end(cleanup)
        status = builder.phi(RETCODE_OK.type)
        for name, slot in self.varmap.items():
            self.decref(self.typeof(name), builder.load(slot))
        builder.ret(status)
        for block in exits:
            status.add_incoming(block.terminator.return_value, block)
            builder.position_at_end(block)
            builder.remove(block.terminator)
            builder.branch(cleanup)
            for instruction in block.instructions:
                # This mark lets numba drop counts of references, as if nothing would be freed.
                instruction.metadata.pop("numba_exception_output", None)


def _returns_exception(block: Any) -> bool:
    end = block.terminator
    return isinstance(end, llvm.Ret) and end.return_value not in (RETCODE_OK, RETCODE_NONE)


@contextmanager
def lowering_users_code(
    checked: Collection[CodeType], is_unwound: Callable[[Any], bool]
) -> Iterator[None]:
    """Meanwhile no other thread compiles, and other functions are lowered as always."""
    ours = type("Lower", (_UsersLower,), {"checked": checked, "is_unwound": is_unwound})
    with compiler_lock:
        usual = NativeLowering.lowering_class
        NativeLowering.lowering_class = ours
        try:
            yield
        finally:
            NativeLowering.lowering_class = usual
