"""What a swapped person may change, given that the German system reads some things elsewhere."""

import warnings

from hank_spouse import HankSpouseWarning, InputError, Person, Population

_TASTES = ("utility", "needs", "risk_aversion", "taste_scale")


def check(new: Person, shipped: Person) -> None:
    """Refuse what taxes, benefits and the report could not follow."""
    if list(new.options) != list(shipped.options) or new.hours != shipped.hours:
        raise InputError(
            f"{new.name} must keep the same options and hours, because taxes and benefits read "
            "them from the options' names."
        )
    for field in ("states", "outcomes"):
        if lost := [x for x in getattr(shipped, field) if x not in getattr(new, field)]:
            raise InputError(
                f"{new.name} must keep '{lost[0]}' among the {field}. Add your own to the others, "
                f"as in {field}={{**person.{field}, ...}}."
            )
    if new.income is not shipped.income:
        message = (
            f"{new.name}'s earnings change, and taxes and assistance with them. Pensions and "
            "unemployment insurance still follow the scenario's wages."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=3)


def _tastes(block: Population) -> list[tuple[str, object]]:
    kinds = [*block.arguments["singles"], block.arguments["couples"]]
    shared = [
        (f"{x} of {kind.name}", kind.arguments.get(x)) for kind in kinds for x in ("beta", "weight")
    ]
    return shared + [(f"{p.name}'s {x}", getattr(p, x)) for p in block.members for x in _TASTES]


def require_same_tastes(new: Population, shipped: Population) -> None:
    for (name, taste), (_, usual) in zip(_tastes(new), _tastes(shipped), strict=True):
        if taste != usual:
            raise InputError(
                f"A swap has changed {name}, so people value a life in another way than in the "
                "baseline, and no gain can be measured."
            )
