"""Whether a linearised economy has exactly one bounded solution.

Far from date 0, the Jacobian of targets in unknowns depends only on the lag j between them.
The solution is generically unique if det(sum of A_j z^j) does not wind around 0 as z goes once
around the unit circle. Each turn anticlockwise is an explosive root too many.
"""

import numpy as np

from ..errors import DeterminacyError
from ..numerics.compiled import Array


def winding_number(jacobian: Array, horizon: int) -> int:
    """The winding number of a square Jacobian with blocks of `horizon` dates."""
    size = len(jacobian) // horizon
    blocks = jacobian.reshape(size, horizon, size, horizon).transpose(1, 3, 0, 2)
    # The last dates are left out: truncation distorts them wherever a block looks ahead.
    date = horizon - 1 - horizon // 10
    terms = np.zeros((32 * horizon, size, size))
    terms[: date + 1] = blocks[date, date::-1]
    terms[len(terms) - date :] = blocks[:date, date]
    curve = np.linalg.det(np.fft.fft(terms, axis=0)).conj()
    if not np.abs(curve).min() > 1e-13 * np.abs(curve).max():
        raise DeterminacyError("its Jacobian is singular: a unit root, or a redundant target")
    return round(np.angle(np.roll(curve, -1) / curve).sum() / (2 * np.pi))


def require_determinacy(name: str, jacobian: Array, horizon: int, remedy: str) -> None:
    """Refuse the model `name` unless its winding number is 0."""
    try:
        turns = winding_number(jacobian, horizon)
    except DeterminacyError as error:
        raise DeterminacyError(f"The model '{name}' is indeterminate: {error}. {remedy}") from None
    if turns:
        fault = "has no bounded solution" if turns > 0 else "has many bounded solutions"
        raise DeterminacyError(
            f"The model '{name}' fails the determinacy check: its winding number is {turns}, "
            f"not 0, so it {fault}. {remedy}".strip()
        )
