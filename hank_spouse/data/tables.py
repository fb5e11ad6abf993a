"""The one reader of users' tables: CSV, TSV, Stata, Parquet, Excel, or a DataFrame."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..errors import HankSpouseWarning, InputError, unknown_name
from . import dates as calendar
from . import formats, layout, spellings
from .names import label, plain

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_YES = dict.fromkeys(["1", "1_0", "true", "yes", "y", "t"], 1.0)
_NO = dict.fromkeys(["0", "0_0", "false", "no", "n", "f"], 0.0)
_TRUTHS = {"true": 1.0, "false": 0.0}
_ROUNDED = r"\d[.,]\d{1,7}[eE]\+?(?:1[1-9]|[2-9]\d)"
_LOST_DIGITS = (
    "has lost digits, as when a spreadsheet saves a long number. Export the file again from its "
    "source, with that column as text"
)


class Table:
    """Cells stay as the file has them until a method reads a column as numbers, dates or labels.

    Columns are found whatever their case or spacing.

    Args:
        hints: Names that the header should hold, by which it is told from titles above it.
        decimal, dates, sheet: Needed only where the file is ambiguous.
        sheet_key: The setting that gives `sheet`, for messages.

    Attributes:
        columns: The names of the columns that have a heading.
        unnamed: Names such as `column_1` for the others.
        title: The text above the header.
        notes: What was left out, and what was assumed.
        roles: What each column was read as, for the callers that record it.
    """

    def __init__(
        self,
        source: Source,
        hints: Iterable[str],
        *,
        decimal: str = "",
        dates: str = "",
        sheet: str = "",
        sheet_key: str = "table.sheet",
    ) -> None:
        self._decimal, self._dates, known = decimal, dates, set(map(plain, hints))
        if isinstance(source, pd.DataFrame):
            self.name, cells = "The table", layout.Cells(formats.numbered(source))
        elif isinstance(source, str | os.PathLike):
            self.name = f"'{os.fspath(source)}'"
            cells = formats.cells(Path(source).expanduser(), known, sheet, sheet_key)
        else:
            raise InputError(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
        if sheet and not cells.sheet:
            message = f"{sheet_key} = '{sheet}' is not used: {self.name} is not a workbook."
            warnings.warn(message, HankSpouseWarning, stacklevel=2)
        headings = layout.filled(cells.frame.columns)
        if cells.delimiter and headings and all(map(layout.is_value, headings)):
            raise InputError(f"{self.name} has no header. Add a first row that names its columns.")
        self._delimiter, self.title, self.sheet = cells.delimiter, cells.title, cells.sheet
        self._labels = cells.frame.attrs.get("labels", {})
        self.notes: list[str] = []
        self.roles: dict[str, str] = {}
        self._not_numbers: set[str] = set()  # Their points say nothing of the decimal mark.
        self._marks_by_column: dict[int, set[str]] = {}
        self._frame = self._named(self._without_clutter(cells.frame, known))

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, name: str) -> bool:
        return self._key(name) in self._headings

    def _key(self, name: str) -> str:
        return label(name) if label(name) in self._headings else plain(name)

    def _named(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Names keep their signs only where they would otherwise be the same."""
        headings = [str(x).strip() if pd.notna(x) else "" for x in frame.columns]
        uses = Counter(map(plain, headings))
        names = [label(x) if plain(x) and uses[plain(x)] > 1 else plain(x) for x in headings]
        self.columns = [name for name in names if name]
        self.unnamed = [f"column_{k}" for k, name in enumerate(names, 1) if not name]
        names = [name or f"column_{k}" for k, name in enumerate(names, 1)]
        self._headings = dict(zip(names, headings, strict=True))
        frame = frame.set_axis(names, axis=1)
        frame.attrs = {}
        return frame

    def _without_clutter(self, frame: pd.DataFrame, hints: set[str]) -> pd.DataFrame:
        empty, text = layout.clutter(frame, hints)
        if text.any():
            first = " ".join(layout.filled(frame[text].iloc[0]))[:60]
            self.notes.append(
                f"{self.name}: left out {text.sum()} rows of text, from {frame.index[text][0]}: "
                f"'{first}'."
            )
        if (empty | text).all():
            raise InputError(f"{self.name} has no rows of data.")
        return frame[~(empty | text)] if (empty | text).any() else frame

    def heading(self, name: str) -> str:
        """A column's name as the file writes it."""
        return self._headings[self._key(name)] or name.replace("_", " ")

    def sample(self, name: str) -> list[str]:
        """Some of the distinct texts of a column, to tell what kind of column it is."""
        cells = self._frame.iloc[:200, list(self._frame.columns).index(self._key(name))]
        return [x for x in layout.filled(cells.drop_duplicates()) if not spellings.is_missing(x)]

    def value_labels(self, name: str) -> dict[int, str]:
        """The labels that a Stata file gives to a column's codes."""
        return self._labels.get(plain(name), {})

    def first(self, names: Sequence[str], remedy: str = "") -> str:
        """The first of some spellings of a column's name that the table has."""
        for name in names:
            if name in self:
                return name
        hint = str(unknown_name("column", plain(names[0]), self.columns[:40])).partition(". ")[2]
        hint = hint.replace("Choose from", "It has")
        raise InputError(f"{self.name} has no column '{names[0]}'. {hint} {remedy}".strip())

    def _cells(self, name: str) -> pd.Series:
        if self.columns.count(self._key(self.first([name]))) > 1:
            raise InputError(f"{self.name} has two columns named '{name}'. Rename one.")
        return self._frame[self._key(name)]

    def _distinct(self, name: str) -> tuple[NDArray[Any], pd.Series, NDArray[Any]]:
        """Each row's index into the column's distinct values, or -1 if it is missing.

        Those values follow as text, and then whether each was already text in the file.
        """
        codes, values = pd.factorize(self._cells(name))
        if values.inferred_type == "string" and spellings.all_digits(values.to_numpy(object)):
            return codes, pd.Series(values, dtype=object), np.ones(len(values), bool)
        # As a Python float, a 32-bit 2005.01 would show digits that it never had.
        values = values.to_numpy() if values.dtype == np.float32 else values.tolist()
        texts = np.array([str(x).strip() for x in values], dtype=object)
        known = ~np.fromiter(map(spellings.is_missing, texts), bool, len(texts))
        was_text = np.fromiter((isinstance(x, str) for x in values), bool, len(texts))
        places = np.append(np.where(known, np.cumsum(known) - 1, -1), -1)
        return places[codes], pd.Series(texts[known], dtype=object), was_text[known]

    def refuse(self, name: str, wrong: NDArray[Any], rule: str) -> None:
        """Raise for the first row that is `wrong`, if any is."""
        if wrong.any():
            cells = self._cells(name)[wrong]
            shown = "" if pd.isna(cells.iloc[0]) else str(cells.iloc[0])[:60]
            raise InputError(f"{self.name}, row {cells.index[0]}: {name} = '{shown}' {rule}.")

    def _spread(self, name: str, codes: NDArray[Any], values: ArrayLike, rule: str) -> NDArray[Any]:
        by_row = np.append(np.asarray(values, float), np.nan)[codes]
        self.refuse(name, np.isnan(by_row) & (codes >= 0), rule)
        return by_row

    def _marks(self) -> set[str]:
        """The decimal marks that the table's columns show."""
        marks = set()
        for k, name in enumerate(self._frame.columns):
            if k not in self._marks_by_column:
                texts = [x for x in self._frame.iloc[:5000, k].unique() if isinstance(x, str)]
                tidy = spellings.tidy(pd.Series(texts, dtype=object))
                self._marks_by_column[k] = spellings.decimal_marks(tidy)[0]
            marks |= set() if name in self._not_numbers else self._marks_by_column[k]
        return marks

    def _mark(self, name: str, text: pd.Series) -> str:
        marks, doubtful = spellings.decimal_marks(text)
        if marks == {"."} and self._delimiter == ",":
            return "."  # table.decimal may be meant for the command's other file.
        if self._decimal or len(marks) == 1:
            return self._decimal or marks.pop()
        if not len(doubtful) and not marks:
            return "."
        elsewhere = self._marks()
        if not len(doubtful) or len(elsewhere) == 1:
            return max(elsewhere, default=".")
        pointed = self._delimiter != ";" and not doubtful.str.contains(",").any()
        if pointed or (self._delimiter == "," and not elsewhere):
            return "."
        raise InputError(
            f"{self.name}: {name} = '{doubtful.iloc[0]}' may be a decimal or thousands. Set "
            "table.decimal to '.' or ','."
        )

    def _values(self, name: str, text: pd.Series, was_text: NDArray[Any]) -> pd.Series:
        bare = spellings.bare_numbers(text)
        if bare is not None and self._decimal != ",":
            pointless = "." not in "".join(text.to_numpy())
            if pointless or spellings.decimal_marks(text[was_text][:500])[0] == {"."}:
                return bare
        if (truths := text.str.lower().map(_TRUTHS)).notna().all():
            return truths
        # A spreadsheet's column may mix true numbers with text.
        text = spellings.tidy(text)
        values = spellings.numbers(text, self._mark(name, text[was_text]))
        values[~was_text] = spellings.numbers(text[~was_text], ".")
        return values

    def numbers(
        self, name: str, words: Callable[[str], float] | None = None, rule: str = "is not a number"
    ) -> NDArray[Any]:
        """Read a column as floats, with NaN where a value is missing.

        Args:
            words: The number that any other text stands for, or NaN to refuse it by `rule`.
        """
        cells = self._cells(name)
        if pd.api.types.is_numeric_dtype(cells):
            numbers = cells.to_numpy(float, na_value=np.nan)
        else:
            codes, text, was_text = self._distinct(name)
            values = self._values(name, text, was_text)
            if words is not None:
                values = values.fillna(text[values.isna()].map(words).astype(float))
            numbers = self._spread(name, codes, values, rule)
        self.refuse(name, np.isinf(numbers), "is not a finite number")
        return numbers

    def years(self, name: str) -> NDArray[Any]:
        """Read a column of years, which may be numbers or dates."""

        def year(text: str) -> float:
            return float(np.fmax(*calendar.month(text)) // 12)

        return self.numbers(name, year, "is not a year")

    def parsed(self, name: str, parse: Callable[[str], float], rule: str) -> NDArray[Any]:
        """What `parse` makes of each cell's text. A cell that it makes NaN is refused by `rule`."""
        codes, text, _ = self._distinct(name)
        return self._spread(name, codes, [parse(x) for x in text], rule)

    def labels(self, name: str) -> pd.Categorical:
        """Text without its case, spacing or punctuation, or Stata's labels. Signs are kept."""
        codes, text, _ = self._distinct(name)
        self._not_numbers.add(self._key(name))
        named = {str(code): x for code, x in self.value_labels(name).items()}
        text = text.str.replace(r"^0*(\d+?)(?:\.0+)?$", r"\1", regex=True)
        same, values = pd.factorize(text.map(lambda x: label(named.get(x, x))))
        return pd.Categorical.from_codes(
            np.append(same, -1)[codes], values
        ).remove_unused_categories()

    def refuse_rounded(self, name: str) -> None:
        """Refuse identifiers such as 2.01901E+13."""
        cells = self._cells(name)
        if not pd.api.types.is_numeric_dtype(cells):
            texts = (x for x in cells.unique() if isinstance(x, str) and not x.isdigit())
            if rounded := [x for x in texts if re.fullmatch(_ROUNDED, x.strip())]:
                self.refuse(name, cells.isin(rounded).to_numpy(), _LOST_DIGITS)

    def identifiers(self, name: str) -> NDArray[Any]:
        """Whole numbers that keep the ranks of the distinct values, and -1 for a missing one.

        Values are compared as text, so 1.2 is not 1.20, and a long number keeps all its digits.
        Leading zeros of a whole number, which programs add and drop, do not count.
        """
        self.refuse_rounded(name)
        self._not_numbers.add(self._key(name))
        if (cells := self._cells(name)).dtype.kind in "iu":
            return pd.factorize(cells, sort=True)[0].astype(np.int64)
        codes, text, _ = self._distinct(name)
        tidy = spellings.tidy(text)
        values = spellings.numbers(tidy, ".")
        if values.notna().all():
            text = tidy.str.replace(r"\.0+$", "", regex=True) if (values % 1 == 0).all() else tidy
            text = text.str.replace(r"^0+(?=\d+$)", "", regex=True)
            if values.abs().max() < 2**53 and values.nunique() < text.nunique():
                alike = text[values == values[values.duplicated() & ~text.duplicated()].iloc[0]]
                first, second = alike.unique()[:2]
                self.notes.append(f"{self.name}: {name} = '{first}' and '{second}' are kept apart.")
        keys = pd.DataFrame({"value": values if values.notna().all() else 0, "text": text})
        return np.append(keys.groupby(["value", "text"]).ngroup(), -1).astype(np.int64)[codes]

    def coded(self, name: str, meanings: Mapping[str, float]) -> NDArray[Any]:
        labels, known = self.labels(name), ", ".join(list(meanings)[:8])
        values = [meanings.get(x, np.nan) for x in labels.categories]
        return self._spread(name, labels.codes, values, f"is none of: {known}")

    def flags(self, name: str) -> NDArray[Any]:
        return self.coded(name, {"yes": 1.0, "no": 0.0} | _YES | _NO)

    def months(self, name: str, *, quarterly: bool = False) -> NDArray[Any]:
        """Dates, as months since year 0. A quarter is its first month.

        Args:
            quarterly: Whether dates such as 2005.1 to 2005.4 may be quarters.
        """
        codes, text, _ = self._distinct(name)
        self._not_numbers.add(self._key(name))
        if column := calendar.whole_column(text.tolist(), quarterly=quarterly):
            months, form = column
            self.notes.append(
                f"{self.name}: {name} is read as {form}, so '{text.iloc[0]}' is "
                f"{calendar.written(months[0])}."
            )
            return np.append(months, np.nan)[codes]
        readings = np.array([calendar.month(x) for x in text]).reshape(-1, 2).T
        known = {"day first": [0], "month first": [1], "": [0, 1]}[self._dates]
        # The right reading has the fewest impossible dates, and then the most distinct months.
        scores = [(-np.isnan(readings[k]).sum(), len(np.unique(readings[k]))) for k in known]
        if len(scores) > len(set(scores)) and not np.array_equal(readings[0], readings[1], True):
            raise InputError(
                f"{self.name}: {name} = '{text[readings[0] != readings[1]].iloc[0]}' may have the "
                "day or the month first. Set table.dates to 'day first' or 'month first'."
            )
        best = readings[known[scores.index(max(scores))]]
        rule = "is not a date. Write it as 1990-01-31, 1990-01 or 1990Q1"
        if len(text) and text.str.fullmatch(r"-?\d{1,3}(\.0)?").all():
            rule += ". If Stata counts these periods from 1960, give them the format %tm or %tq"
        return self._spread(name, codes, best, rule)

    def require_unique(self, keys: Mapping[str, NDArray[Any]]) -> None:
        """Refuse two rows with the same `keys`, which are columns as read. Gaps never repeat."""
        frame = pd.DataFrame(keys)
        again = frame.duplicated().to_numpy() & (frame >= 0).all(axis=1).to_numpy()
        if again.any():
            same = np.flatnonzero((frame == frame.iloc[again.argmax()]).all(axis=1))
            shown = ", ".join(f"{name} = {self._cells(name).iloc[same[0]]}" for name in keys)
            first, second = self._frame.index[same[:2]]
            raise InputError(
                f"{self.name} has a duplicate: rows {first} and {second} have {shown}. "
                + self._cause_of_duplicate(list(keys), same[:2])
            )

    def _cause_of_duplicate(self, keys: list[str], rows: NDArray[Any]) -> str:
        for name in keys:
            cell = self._cells(name).iloc[rows[0]]
            inexact = isinstance(cell, float | np.floating) and np.spacing(cell) > 1
            if inexact or re.fullmatch(r"\d{6,}0{6}(\.0)?|\d{15}0+", str(cell)):
                return f"It seems that {name} {_LOST_DIGITS}."
            if re.fullmatch(r"[12]\d{3}[.,]1", str(cell)):
                return "If that is both January and October, write dates as 1990-10."
        pair = self._frame.iloc[rows].astype(str).fillna("")
        others = [name for name, (a, b) in pair.items() if a != b and name in self.columns]
        return f"They differ in: {', '.join(others[:8])}. Keep one." if others else "Keep one."

    def read_as(self) -> dict[str, str]:
        """The headings of the columns in each of the `roles`, and of those that are not used."""
        roles = {self._key(name): role for name, role in self.roles.items()}
        headings: dict[str, list[str]] = {}
        for name, role in (roles | {x: "not used" for x in self.columns if x not in roles}).items():
            headings.setdefault(role, []).append(self.heading(name))
        return {
            role: ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)
            for role, names in headings.items()
        }
