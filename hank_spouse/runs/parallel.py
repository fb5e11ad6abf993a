"""The scenario's table that says where the points of a sweep are solved."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..limits import check_sweep
from .schema import Scenario
from .sections import Section, about

if TYPE_CHECKING:
    import pandas as pd

Point = TypeVar("Point", bound=Scenario)


class Sweep(Section):
    """The `[sweep]` table. If a scenario has one, its function also gets the results folder."""

    workers: int = about("local processes; 0 for as many as cores and memory allow", 0, ge=0)
    scheduler: str = about("a Dask scheduler's address, to use in their place", "")

    @staticmethod
    def check_size(label: str, lengths: Sequence[int]) -> None:
        """Refuse lists with these `lengths` if they have too many combinations."""
        check_sweep(label, lengths)

    def evaluate(
        self,
        points: list[dict[str, Any]],
        scenarios: Sequence[Point],
        task: Callable[..., Mapping[str, float]],
        out: Path | None,
        *,
        after: Sequence[Sequence[int]] | None = None,
    ) -> tuple["pd.DataFrame", list[str]]:
        """Apply `task` to each scenario, and return a table with a row for each, and notes.

        `points` holds the labels of each row. A point that fails leaves an empty row. Finished
        points are kept in the folder `out`, so that an interrupted sweep can go on.

        With `after`, each point waits for those at some earlier positions. `task` then also gets
        `earlier`: the labels and results of each of them that did not fail, as a head start.
        """
        from .points import evaluate

        return evaluate(points, scenarios, task, out, self.workers, self.scheduler, after)
