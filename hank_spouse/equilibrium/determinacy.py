"""Whether a linearised economy has exactly one bounded solution.

Far from date 0, the Jacobian of targets in unknowns depends only on the lag j between them.
The solution is generically unique if det(sum of A_j z^j) does not wind around 0 as z goes once
around the unit circle. Each turn anticlockwise is an explosive root too many.
"""

import warnings

import numpy as np

from ..errors import DeterminacyError, HankSpouseWarning
from ..numerics.compiled import Array


def winding_number(jacobian: Array, horizon: int, decay: float = 1.0) -> int:
    """The winding number for blocks of `horizon` dates, among paths bounded by `decay`^t."""
    size = len(jacobian) // horizon
    blocks = jacobian.reshape(size, horizon, size, horizon).transpose(1, 3, 0, 2)
    # The last dates are left out: truncation distorts them wherever a block looks ahead.
    date = horizon - 1 - horizon // 10
    terms = np.zeros((32 * horizon, size, size))
    weights = decay ** np.arange(date, -date - 1.0, -1)[:, None, None]
    terms[: date + 1] = blocks[date, date::-1] * weights[date:]
    terms[len(terms) - date :] = blocks[:date, date] * weights[:date]
    curve = np.linalg.det(np.fft.fft(terms, axis=0)).conj()
    if not np.abs(curve).min() > 1e-13 * np.abs(curve).max():
        raise DeterminacyError("its Jacobian is singular: a unit root, or a redundant target")
    return round(np.angle(np.roll(curve, -1) / curve).sum() / (2 * np.pi))


def require_determinacy(
    name: str, jacobian: Array, horizon: int, remedy: str, accept_many: bool
) -> None:
    """Refuse the model `name` unless its winding number is 0.

    Many solutions draw only a warning if they are accepted, or if their differences do not even
    halve within the horizon: a Jacobian of that length cannot tell such a root from 1.
    """
    try:
        turns = winding_number(jacobian, horizon)
        slow = turns < 0 and winding_number(jacobian, horizon, 0.5 ** (1 / horizon)) == 0
    except DeterminacyError as error:
        raise DeterminacyError(f"The model '{name}' is indeterminate: {error}. {remedy}") from None
    if not turns:
        return
    fault = (
        f"The model '{name}' fails the determinacy check: its winding number is {turns}, not 0, "
        f"so it has {'no bounded solution' if turns > 0 else 'many bounded solutions'}."
    )
    if slow or (turns < 0 and accept_many):
        edge = f" They differ by paths that take over {horizon} periods to halve." * slow
        chosen = f"The one reported is back at the steady state after {horizon} periods."
        warnings.warn(f"{fault}{edge} {chosen}", HankSpouseWarning, stacklevel=2)
    else:
        anyway = "Set accept_indeterminacy to see one of them." * (turns < 0)
        raise DeterminacyError(" ".join(filter(None, (fault, remedy, anyway))))
