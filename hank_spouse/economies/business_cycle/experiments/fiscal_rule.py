"""A tax rule under which a refitted economy returns to its steady state.

The rule's feedback is assumed, and leaves the steady state alone. A value that suits the paper's
households can leave debt adrift among households that were fitted to other data.
"""

import warnings

from hank_spouse import GridWarning, HankSpouseError, HankSpouseWarning

from ..economy import Economy
from ..population import populations
from .settings import Baseline

KEY = "government.debt_feedback"
_FACTORS = (1.0, 2.0, 0.5, 4.0, 0.25, 8.0)


def stable_feedback(scenario: Baseline) -> float | None:
    """The first multiple of the scenario's feedback at which responses draw no warning.

    Failing that, it is the first at which there is a response at all; or else None.
    """
    households, solvable = list(populations(scenario).values()), []
    for factor in _FACTORS:
        feedback = factor * scenario.government.debt_feedback
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HankSpouseWarning)
            warnings.simplefilter("ignore", GridWarning)
            try:
                # The same households keep their solutions and Jacobians between trials.
                economy = Economy(scenario.updated({KEY: feedback}), households, reported=[])
                economy.respond()
            except HankSpouseError:
                continue
        if not any(issubclass(x.category, HankSpouseWarning) for x in caught):
            return feedback
        solvable.append(feedback)
    return next(iter(solvable), None)
