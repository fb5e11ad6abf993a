"""Exact first and second derivatives of plain NumPy formulas, by forward differentiation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ...errors import InputError
from .. import elementary
from ..compiled import Array, kernel

Key = TypeVar("Key")


@dataclass(eq=False, slots=True)
class Jet(NDArrayOperatorsMixin):
    """An array with its nonzero derivatives, by variable i and by pair (i, j) with i <= j."""

    value: Any
    first: dict[int, Any]
    second: dict[tuple[int, int], Any]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        if method == "__call__" and ufunc in _RULES:
            return _RULES[ufunc](*map(lifted, inputs))
        if method == "__call__" and ufunc in _COMPARISONS:
            return ufunc(*(lifted(x).value for x in inputs))
        raise _unsupported(f"np.{ufunc.__name__}")

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> "Jet":
        if function is np.clip and len(args) == 3 and not kwargs:
            x, low, high = args
            x = x if low is None else np.maximum(x, low)
            return lifted(x if high is None else np.minimum(x, high))
        if function is not np.where:
            raise _unsupported(f"np.{function.__name__}")
        return _where(args[0], lifted(args[1]), lifted(args[2]))

    def __float__(self) -> float:
        raise _unsupported("the math module")


def variable(index: int, value: Any) -> Jet:
    return Jet(value, {index: 1.0}, {})


def lifted(x: Any) -> Jet:
    """`x` as a jet; a constant has no derivatives."""
    return x if isinstance(x, Jet) else Jet(x * 1.0, {}, {})


def _unsupported(what: str) -> InputError:
    return InputError(
        f"A function of hours, consumption, assets held or bequests uses {what}, which cannot be "
        "differentiated here. Use arithmetic, powers, and NumPy's exp, log, sqrt, abs, where, "
        "clip, minimum and maximum."
    )


def _times(a: Any, b: Any) -> Any:
    return a if isinstance(b, float) and b == 1 else a * b


def _summed(*groups: Iterable[tuple[Key, Any]]) -> dict[Key, Any]:
    total: dict[Key, Any] = {}
    for group in groups:
        for key, term in group:
            total[key] = total[key] + term if key in total else term
    return total


def _scaled(factor: Any, derivatives: dict[Key, Any]) -> list[tuple[Key, Any]]:
    return [(key, _times(factor, d)) for key, d in derivatives.items()]


def _add(a: Jet, b: Jet) -> Jet:
    if not (a.first and b.first):
        return Jet(a.value + b.value, a.first or b.first, a.second or b.second)
    first = _summed(a.first.items(), b.first.items())
    return Jet(a.value + b.value, first, _summed(a.second.items(), b.second.items()))


def _less(a: dict[Key, Any], b: dict[Key, Any]) -> dict[Key, Any]:
    return a | {key: a[key] - x if key in a else -x for key, x in b.items()}


def _subtract(a: Jet, b: Jet) -> Jet:
    return Jet(a.value - b.value, _less(a.first, b.first), _less(a.second, b.second))


def _multiply(a: Jet, b: Jet) -> Jet:
    if not (a.first and b.first):
        x, factor = (a, b.value) if a.first else (b, a.value)
        if isinstance(factor, float) and factor == 1:
            return x
        return Jet(
            x.value * factor, dict(_scaled(factor, x.first)), dict(_scaled(factor, x.second))
        )
    crossed = (
        ((min(i, j), max(i, j)), _times(da * db, 2.0 if i == j else 1.0))
        for i, da in a.first.items()
        for j, db in b.first.items()
    )
    return Jet(
        a.value * b.value,
        _summed(_scaled(b.value, a.first), _scaled(a.value, b.first)),
        _summed(_scaled(b.value, a.second), _scaled(a.value, b.second), crossed),
    )


def _chain(a: Jet, value: Any, slope: Any, curvature: Any) -> Jet:
    """f(a), given f and its two derivatives at a's value."""
    bent = _scaled(curvature, a.first)
    pairs = (((i, j), _times(x, d)) for i, x in bent for j, d in a.first.items() if i <= j)
    return Jet(value, dict(_scaled(slope, a.first)), _summed(_scaled(slope, a.second), pairs))


def _log(a: Jet) -> Jet:
    slope = 1 / a.value
    return _chain(a, np.log(a.value), slope, -slope * slope)


def _exp(a: Jet) -> Jet:
    value = np.exp(a.value)
    return _chain(a, value, value, value)


@kernel
def _positive_power(x: Array, exponent: float, out: Array) -> bool:
    """Fill `out` with a power and its two derivatives. False if they need NumPy's wider range."""
    unusual = 0
    for i in range(len(x)):
        out[0, i] = logarithm = exponent * elementary.log(x[i])
        unusual += not (x[i] > 1e-300) & (x[i] < 1e300) & (abs(logarithm) < 700)
    for i in range(len(x)):
        out[0, i] = elementary.exp(out[0, i])
    for i in range(len(x)):
        inverse = 1 / x[i]
        out[1, i] = slope = exponent * out[0, i] * inverse
        out[2, i] = (exponent - 1) * slope * inverse
    return not unusual


def _power(a: Jet, b: Jet) -> Jet:
    if b.first:
        return _exp(_multiply(b, _log(a)))
    if np.ndim(b.value) == 0 and b.value == 2:
        return _multiply(a, a)
    if np.size(b.value) == 1 and np.ndim(a.value) >= max(np.ndim(b.value), 1):
        base, parts = np.ascontiguousarray(a.value, float), np.empty((3, *a.value.shape))
        if _positive_power(base.ravel(), np.asarray(b.value, float).item(), parts.reshape(3, -1)):
            return _chain(a, *parts)
    value, inverse = a.value**b.value, 1 / a.value
    slope = b.value * value * inverse
    return _chain(a, value, slope, (b.value - 1) * slope * inverse)


def _where(condition: Any, a: Jet, b: Jet) -> Jet:
    def pick(x: dict[Key, Any], y: dict[Key, Any]) -> dict[Key, Any]:
        return {key: np.where(condition, x.get(key, 0.0), y.get(key, 0.0)) for key in x | y}

    value = np.where(condition, a.value, b.value)
    return Jet(value, pick(a.first, b.first), pick(a.second, b.second))


_ONE, _MINUS_ONE = lifted(1), lifted(-1)
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_RULES: dict[Any, Callable[..., Jet]] = {
    np.add: _add,
    np.subtract: _subtract,
    np.negative: lambda a: _multiply(a, _MINUS_ONE),
    np.multiply: _multiply,
    np.divide: lambda a, b: _multiply(a, _power(b, _MINUS_ONE)),
    np.power: _power,
    np.square: lambda a: _multiply(a, a),
    np.sqrt: lambda a: _power(a, lifted(0.5)),
    np.log: _log,
    np.log1p: lambda a: _log(_add(a, _ONE)),
    np.exp: _exp,
    np.absolute: lambda a: _where(a.value >= 0, a, _multiply(a, _MINUS_ONE)),
    np.maximum: lambda a, b: _where(a.value >= b.value, a, b),
    np.minimum: lambda a, b: _where(a.value <= b.value, a, b),
}
