"""The figures of Wu and Krueger (2019)."""

from ..published import Paper

_PAPER = Paper("wage_risk")
figures, rows = _PAPER.figures, _PAPER.rows
