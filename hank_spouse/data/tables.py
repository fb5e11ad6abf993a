"""The one reader of users' tables: CSV, TSV, Stata, Parquet, Excel, gzip, or a DataFrame."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, unknown_name
from . import formats, spellings
from .formats import plain

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_YES = dict.fromkeys(["1", "1_0", "true", "yes", "y", "t"], 1.0)
_NO = dict.fromkeys(["0", "0_0", "false", "no", "n", "f"], 0.0)


class Table:
    """Columns are found whatever their case or spacing. `notes` says what was left out.

    Args:
        hints: Names that the header should hold, by which it is told from titles above it.
        decimal, dates, sheet: Needed only where the file is ambiguous.
    """

    def __init__(
        self, source: Source, hints: Iterable[str], *, decimal: str = "", dates: str = "",
        sheet: str = "",
    ) -> None:  # fmt: skip
        self._decimal, self._dates, self._hints = decimal, dates, set(map(plain, hints))
        if isinstance(source, pd.DataFrame):
            self.name, frame, self._delimiter = "The table", formats.numbered(source), ""
        elif isinstance(source, str | os.PathLike):
            self.name = f"'{os.fspath(source)}'"
            frame, self._delimiter = formats.cells(Path(source).expanduser(), self._hints, sheet)
        else:
            raise InputError(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
        self._labels = frame.attrs.get("labels", {})
        names = [plain(x) if pd.notna(x) else "" for x in frame.columns]
        self._frame, self.notes = frame.set_axis(names, axis=1), list[str]()
        self._frame.attrs = {}
        self.columns = [name for name in names if name]
        self._drop_clutter()

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, name: str) -> bool:
        return plain(name) in self.columns

    def _drop_clutter(self) -> None:
        """Empty rows, repeated headers, and lines of text such as a note on sources."""
        frame, filled = self._frame, self._frame.notna().sum(axis=1).to_numpy(copy=True)
        clutter = np.zeros(len(frame), bool)
        for k in np.flatnonzero(filled == 1) if len(self.columns) > 1 else ():
            cell = str(frame.iloc[k].dropna().iloc[0]).strip()
            filled[k] = bool(cell)
            clutter[k] = any(map(str.isalpha, cell)) and np.isnan(spellings.month(cell)).all()
        for k in np.flatnonzero(frame.columns.isin(self._hints))[:1]:
            if not pd.api.types.is_numeric_dtype(cells := frame.iloc[:, k]):
                again = [x for x in cells.dropna().unique() if plain(x) == frame.columns[k]]
                clutter |= cells.isin(again).to_numpy()
        if clutter.any():
            first = frame.index[clutter][0]
            self.notes.append(f"{self.name}: left out {clutter.sum()} rows of text, from {first}.")
        if not (kept := (filled > 0) & ~clutter).all():
            self._frame = frame[kept]
        if not len(self):
            raise InputError(f"{self.name} has no rows of data.")

    def first(self, names: Sequence[str], remedy: str = "") -> str:
        """The first of some spellings of a column's name that the table has."""
        for name in names:
            if name in self:
                return name
        hint = str(unknown_name("column", plain(names[0]), self.columns[:40])).partition(". ")[2]
        hint = hint.replace("Choose from", "It has")
        raise InputError(f"{self.name} has no column '{names[0]}'. {hint} {remedy}".strip())

    def _cells(self, name: str) -> pd.Series:
        if self.columns.count(plain(self.first([name]))) > 1:
            raise InputError(f"{self.name} has two columns named '{name}'. Rename one.")
        return self._frame[plain(name)]

    def _distinct(self, name: str) -> tuple[NDArray[Any], pd.Series]:
        """Each row's index into the column's distinct texts, or -1 if it is missing."""
        codes, values = pd.factorize(self._cells(name))
        text = pd.Series([str(x).strip() for x in values], dtype=object)
        missing = np.append(text.str.fullmatch(spellings.MISSING).to_numpy(bool), True)
        return np.where(missing[codes], -1, codes), text.mask(missing[:-1], "0")

    def refuse(self, name: str, wrong: NDArray[Any], rule: str) -> None:
        """Raise for the first row that is `wrong`, if any is."""
        if wrong.any():
            cells = self._cells(name)[wrong]
            shown = "" if pd.isna(cells.iloc[0]) else str(cells.iloc[0])[:60]
            raise InputError(f"{self.name}, row {cells.index[0]}: {name} = '{shown}' {rule}.")

    def _spread(self, name: str, codes: NDArray[Any], values: Any, rule: str) -> NDArray[Any]:
        found = np.append(np.asarray(values, float), np.nan)[codes]
        self.refuse(name, np.isnan(found) & (codes >= 0), rule)
        return found

    @cached_property
    def _marks(self) -> set[str]:
        found = set()
        for k in range(self._frame.shape[1]):
            texts = [x for x in self._frame.iloc[:5000, k].unique() if isinstance(x, str)]
            found |= spellings.decimal_marks(spellings.tidy(pd.Series(texts, dtype=object)))[0]
        return found

    def _mark(self, name: str, text: pd.Series) -> str:
        marks, doubtful = spellings.decimal_marks(text)
        if self._decimal or len(marks) == 1:
            return self._decimal or marks.pop()
        if not len(doubtful) or len(self._marks) == 1:
            return max(self._marks, default=".")
        pointed = self._delimiter != ";" and not doubtful.str.contains(",").any()
        if pointed or (self._delimiter == "," and not self._marks):
            return "."
        raise InputError(
            f"{self.name}: {name} = '{doubtful.iloc[0]}' may be a decimal or thousands. Set "
            "table.decimal to '.' or ','."
        )

    def numbers(self, name: str) -> NDArray[Any]:
        """With NaN where a value is missing."""
        cells = self._cells(name)
        if pd.api.types.is_numeric_dtype(cells):
            found = cells.to_numpy(float, na_value=np.nan)
            self.refuse(name, np.isinf(found), "is not a finite number")
            return found
        codes, text = self._distinct(name)
        # A spreadsheet's column may mix true numbers with text.
        typed = np.array([not isinstance(x, str) for x in cells.dropna().unique()], bool)
        text = spellings.tidy(text)
        values = spellings.numbers(text, self._mark(name, text[~typed]))
        values[typed] = spellings.numbers(text[typed], ".")
        return self._spread(name, codes, values, "is not a number")

    def labels(self, name: str) -> pd.Categorical:
        """Text in its `plain` form, or Stata's labels."""
        codes, text = self._distinct(name)
        named = {str(k): x for k, x in self._labels.get(plain(name), {}).items()}
        text = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        same, values = pd.factorize(text.map(lambda x: plain(named.get(x, x))))
        return pd.Categorical.from_codes(
            np.append(same, -1)[codes], values
        ).remove_unused_categories()

    def identifiers(self, name: str) -> NDArray[Any]:
        """Whole numbers that keep the ranks of the distinct values, and -1 for a missing one."""
        codes, text = self._distinct(name)
        values = spellings.numbers(spellings.tidy(text), ".")
        exact = (
            values.notna().all()
            and values.abs().max() < 2**53
            and values.nunique() == text.nunique()
        )
        return np.append(pd.factorize(values if exact else text, sort=True)[0], -1)[codes]

    def coded(self, name: str, meanings: Mapping[str, float]) -> NDArray[Any]:
        labels, known = self.labels(name), ", ".join(list(meanings)[:8])
        values = [meanings.get(x, np.nan) for x in labels.categories]
        return self._spread(name, labels.codes, values, f"is none of: {known}")

    def flags(self, name: str) -> NDArray[Any]:
        return self.coded(name, {"yes": 1.0, "no": 0.0} | _YES | _NO)

    def months(self, name: str) -> NDArray[Any]:
        """Dates, as months since year 0. A quarter is its first month."""
        codes, text = self._distinct(name)
        readings = np.array([spellings.month(x) for x in text]).reshape(-1, 2).T
        known = {"day first": [0], "month first": [1], "": [0, 1]}[self._dates]
        # The right reading has the fewest impossible dates, and then the most distinct months.
        scores = [(-np.isnan(readings[k]).sum(), len(np.unique(readings[k]))) for k in known]
        if len(scores) > len(set(scores)) and not np.array_equal(readings[0], readings[1], True):
            raise InputError(
                f"{self.name}: {name} = '{text[readings[0] != readings[1]].iloc[0]}' may have the "
                "day or the month first. Set table.dates to 'day first' or 'month first'."
            )
        best = readings[known[scores.index(max(scores))]]
        return self._spread(name, codes, best, "is not a date. Write it as 1990-01-31")

    def require_unique(self, keys: Mapping[str, NDArray[Any]]) -> None:
        """Refuse two rows with the same `keys`, which are columns as read. Gaps never repeat."""
        frame = pd.DataFrame(keys)
        again = frame.duplicated().to_numpy() & (frame >= 0).all(axis=1).to_numpy()
        if again.any():
            same = np.flatnonzero((frame == frame.iloc[again.argmax()]).all(axis=1))
            shown = ", ".join(f"{name} = {self._cells(name).iloc[same[0]]}" for name in keys)
            first, second = self._frame.index[same[:2]]
            raise InputError(
                f"{self.name} has a duplicate: rows {first} and {second} have {shown}."
            )
