"""The loop by which the threads of one kernel divide its work: `for i in taken(tasks, n, piece)`.

Together, the threads go through range(n) once. Each takes another `piece` when it is free.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import NDArray

Tasks = NDArray[np.int64]  # One number, which all threads share: the first index not yet taken.


class _Loop(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("taken", types.int64)


@register_model(_Loop)
class _LoopModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        pointer, number = types.EphemeralPointer(types.int64), types.int64
        members = dict(shared=pointer, index=pointer, stop=pointer, count=number, piece=number)
        super().__init__(manager, kind, list(members.items()))


def _start(_context: Any, tasks: Any, count: Any, piece: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        loop, zero = context.make_helper(builder, _Loop()), context.get_constant(types.int64, 0)
        loop.shared = context.make_array(tasks)(context, builder, arguments[0]).data
        loop.index, loop.stop = (cgutils.alloca_once_value(builder, zero) for _ in range(2))
        loop.count, loop.piece = arguments[1:]
        return loop._getvalue()

    return _Loop()(tasks, types.int64, types.int64), generate


def _next(context: Any, builder: Any, _signature: Any, arguments: Any, result: Any) -> None:
    loop = context.make_helper(builder, _Loop(), arguments[0])
    with builder.if_then(builder.icmp_signed("==", *map(builder.load, (loop.index, loop.stop)))):
        first = builder.atomic_rmw("add", loop.shared, loop.piece, "monotonic")
        builder.store(first, loop.index)
        builder.store(builder.add(first, loop.piece), loop.stop)
    index = builder.load(loop.index)
    result.set_valid(builder.icmp_signed("<", index, loop.count))
    result.yield_(index)
    builder.store(builder.add(index, index.type(1)), loop.index)


lower_builtin("iternext", _Loop)(iternext_impl(RefType.UNTRACKED)(_next))
taken: Any = intrinsic(_start)
