"""`on_stack(rows, columns)`: a kernel's scratch array, whose shape is known when compiling.

It costs nothing to allocate, and the compiler knows that no other array overlaps it.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


def _reserve(_context: Any, rows: Any, columns: Any) -> Any:
    if not all(isinstance(x, types.IntegerLiteral) for x in (rows, columns)):
        return None
    kind, shape = types.Array(types.float64, 2, "C"), (rows.literal_value, columns.literal_value)

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_value_type(kind.dtype), shape[0] * shape[1])
        numbers = [context.get_constant(types.intp, x) for x in (*shape, 8 * shape[1], 8)]
        array = context.make_array(kind)(context, builder)
        populate_array(array, data, numbers[:2], numbers[2:], numbers[3], meminfo=None)
        return array._getvalue()

    return kind(rows, columns), generate


on_stack: Any = intrinsic(prefer_literal=True)(_reserve)
