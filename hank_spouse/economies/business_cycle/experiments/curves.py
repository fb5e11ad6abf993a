"""Responses drawn beside the paper's, and scored by their largest gap over the paper's peak."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hank_spouse.toolkit import Comparison, Paper, flatten, plots

from ..economy import Economy, cycle_of
from .figures import PERCENT
from .published import row

CAPTION = (
    "Lines are this model, and dots are the paper's curves. The percentage is the largest gap "
    "between them, over the paper's peak."
)
SHOCK = "The shock is the paper's: it adds 0.01 to every discount factor."


def readings() -> dict[str, Any]:
    return Paper("business_cycle").read("curves")


def respond(economy: Economy) -> pd.DataFrame:
    """The economy's responses to the paper's shock, whatever shocks the scenario has."""
    return cycle_of(economy).respond_to_patience(**readings()["shock"])


@dataclass(frozen=True)
class Curves:
    """One figure. `paper` and `model` have the same columns, and a row for each month."""

    name: str
    paper: pd.DataFrame
    model: pd.DataFrame

    @classmethod
    def beside(cls, name: str, model: pd.DataFrame, months: Sequence[int] = ()) -> "Curves":
        """The paper's figure `name`, and the columns of `model` that it shows."""
        paper = pd.DataFrame(flatten(readings()[name]), index=months or readings()["months"])
        shown = model.loc[: paper.index[-1], paper.columns]
        return cls(name, paper.loc[: shown.index[-1]], shown)

    @property
    def gaps(self) -> pd.Series:
        return (self.model.loc[self.paper.index] - self.paper).abs().max() / self.paper.abs().max()

    def rows(self) -> Iterator[Comparison]:
        for column, gap in self.gaps.items():
            yield row(f"{self.name}.{column}.gap", 0.0, gap, "curve")

    def plot(self, panel: Axes, columns: Mapping[str, str]) -> None:
        """Draw some curves on one panel. `columns` maps each one's label to its column."""
        panel.axhline(0, color="0.75", linewidth=0.7)
        for k, (label, column) in enumerate(columns.items()):
            text = f"{plots.words(label)} ({self.gaps[column]:.0%})"
            panel.plot(
                self.model[column], color=plots.COLOURS[k], linestyle=plots.STYLES[k], label=text
            )
            panel.plot(self.paper[column], "o", color=plots.COLOURS[k], markersize=3.5)
        panel.plot([], [], "o", color="0.4", markersize=3.5, label="The paper")
        plots.legend_below(panel)

    def draw(
        self, layout: Mapping[str, Mapping[str, str]], units: str | Sequence[str] = PERCENT
    ) -> Figure:
        """A panel for each title in `layout`, with the curves that it maps to."""
        figure, axes = plots.panels(list(layout), "Month", units)
        for panel, columns in zip(axes, layout.values(), strict=True):
            self.plot(panel, columns)
        return figure
