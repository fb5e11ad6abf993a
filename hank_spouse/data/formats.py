"""From a file of any supported format to its cells, under the header that the caller expects."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pandas as pd

from ..errors import InputError, unknown_name
from .text import content_of, decode

_ABOVE = 40  # The most rows of titles above a header.
_DELIMITERS = (",", ";", "\t", "|", " ")


def plain(name: object) -> str:
    """A name or label without its case, spacing or punctuation."""
    return "_".join(re.findall(r"[^\W_]+", normalize("NFKC", str(name)).casefold()))


def _header(rows: Iterable[Sequence[Any]], hints: set[str]) -> tuple[tuple[int, int], int]:
    """How well the best row serves as a header, and its position."""
    names = [[plain(cell) for cell in row if pd.notna(cell) and plain(cell)] for row in rows]
    scores = [(len(hints.intersection(row)), len(row)) for row in names] or [(0, 0)]
    return max(scores), scores.index(max(scores))


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _delimited(text: str, path: Path, hints: set[str]) -> tuple[pd.DataFrame, str]:
    if "\0" in text[:10_000]:
        raise InputError(f"'{path}' is not CSV, Stata, Parquet or Excel. Save it as one of these.")
    text = text.rstrip("\x1a")
    lines = text.split("\n", _ABOVE)[:_ABOVE]
    found = {x: _header((_split(line, x) for line in lines), hints) for x in _DELIMITERS}
    # A title may name the columns in its words, so spaces are the last resort.
    if max(found[x][0][0] for x in _DELIMITERS[:-1]):
        del found[" "]
    delimiter = max(found, key=lambda x: found[x][0][:: 1 if found[x][0][0] else -1])
    names = _split(lines[start := found[delimiter][1]], delimiter)
    # Outside comma-separated files, a point may mark thousands, so numbers stay text for now.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(
            io.StringIO(text.split("\n", start + 1)[-1] if len(lines) > start + 1 else ""),
            sep=delimiter, header=None, names=range(len(names) + 1), skip_blank_lines=False,
            skipinitialspace=True, dtype=None if delimiter == "," else object,
            keep_default_na=False, na_values=[""],
        )  # fmt: skip
    if not isinstance(frame.index, pd.RangeIndex) or frame.iloc[:, -1].notna().any():
        line = start + 2 + int(frame.iloc[:, -1].notna().to_numpy().argmax())
        raise InputError(
            f"'{path}', line {line}, has more cells than the header. If its numbers have decimal "
            "commas, separate cells by semicolons."
        )
    frame.index += start + 2
    return frame.iloc[:, :-1].set_axis(names, axis=1), delimiter


def _excel(content: bytes, path: Path, hints: set[str], sheet: str) -> pd.DataFrame:
    sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=object)
    if sheet and sheet not in sheets:
        raise unknown_name("sheet", sheet, sheets, f"'{path}'")
    found = {name: _header(x.head(_ABOVE).to_numpy(), hints) for name, x in sheets.items()}
    best = [name for name, x in found.items() if x[0][0] == max(found.values())[0][0]]
    if not sheet and len(best) > 1 and found[best[0]][0][0]:
        raise InputError(f"'{path}' has such a table on the sheets {best}. Set table.sheet.")
    frame, start = sheets[sheet or best[0]], found[sheet or best[0]][1]
    frame.index += 1
    return frame.iloc[start + 1 :].set_axis(frame.iloc[start], axis=1) if len(frame) else frame


def cells(path: Path, hints: set[str], sheet: str) -> tuple[pd.DataFrame, str]:
    """The table, indexed by its rows' numbers in the file, and its delimiter if it has one."""
    content, suffixes = content_of(path), [x.lower() for x in path.suffixes]
    if not content.strip():
        raise InputError(f"'{path}' is empty.")
    try:
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _excel(content, path, hints, sheet), ""
        if content.startswith(b"PAR1"):
            return numbered(pd.read_parquet(io.BytesIO(content))), ""
        if content.startswith(b"<stata_dta>") or (".dta" in suffixes and 0 in content[:10]):
            return numbered(_stata(content)), ""
        return _delimited(decode(content, path, code_page=True), path, hints)
    except ImportError:
        raise InputError(
            f"Reading '{path}' needs the `data` extra. In a checkout: pip install \".[data]\""
        ) from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"Cannot read '{path}': {str(error).strip() or repr(error)}") from None


def _stata(content: bytes) -> pd.DataFrame:
    """Values keep their codes. Labels, where a column has them, go to `attrs["labels"]`."""
    with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader:
        frame, tables = reader.read(), reader.value_labels()
        sets = getattr(reader, "_lbllist", frame.columns)
        frame.attrs["labels"] = {
            plain(name): tables[x] for name, x in zip(frame, sets, strict=False) if x in tables
        }
    return frame


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """With a named index as columns, and rows counted from 1."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return (frame.reset_index(levels) if levels else frame).set_axis(
        pd.RangeIndex(1, len(frame) + 1)
    )
