"""The package's exceptions and warnings."""

from collections.abc import Iterable
from difflib import get_close_matches


class HankSpouseError(Exception):
    """Base of every error that hank-spouse raises on purpose."""


class InputError(HankSpouseError, ValueError):
    """A parameter, file or declaration is wrong. The message names it and gives a remedy."""


class SolverError(HankSpouseError, RuntimeError):
    """A computation found no answer that can be trusted."""


class DeterminacyError(SolverError):
    """The linearised economy has many bounded solutions, or none."""


class HankSpouseWarning(UserWarning):
    """Base of the warnings about an answer. A result keeps them among its notes."""


class GridWarning(HankSpouseWarning):
    """A grid is too small for the answer to be accurate."""


class IdentificationWarning(HankSpouseWarning):
    """The target moments cannot pin down some parameter."""


def unknown_name(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = list(known)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.6)
    remedy = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."
    return InputError(f"Unknown {kind} '{name}'{' in ' + where if where else ''}. {remedy}")
