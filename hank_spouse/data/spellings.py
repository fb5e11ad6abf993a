"""Numbers and dates as people write them. What cannot be read comes back as NaN."""

import datetime
import re

import numpy as np
import pandas as pd

# With Stata's extended missing values, .a to .z.
MISSING = r"(?i)|\.[a-z]?|\.\.+|n\.?/?a\.?|nan|none|null|<na>|nat|#n/a|#nv|missing|[-–—]+"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def tidy(cells: pd.Series) -> pd.Series:
    """Text without blanks, currencies or a spreadsheet's guards, and with a plain minus sign."""
    text = cells.str.replace(r'^="(.*)"$', r"\1", regex=True)
    text = text.str.replace(r"(?<=\d)[\s'’](?=\d{3}(?:\D|$))|[$€£]|^'|\s+(?=%)", "", regex=True)
    text = text.str.strip().str.replace("−", "-").str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    return text.str.replace(r"^([\d.,]+)-$", r"-\1", regex=True)


def decimal_marks(text: pd.Series) -> tuple[set[str], pd.Series]:
    """The marks that some number shows to be decimal, and the numbers that could go either way."""
    either = text.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")
    found = set()
    for mark, other in (".,", ",."):
        grouped = rf"\d{{1,3}}(?:\{other}\d{{3}})"
        shown = rf"[-+]?(?:(?:\d*|{grouped}+)\{mark}\d+(?:[eE][-+]?\d+)?|{grouped}{{2,}})%?"
        if (text.str.fullmatch(shown) & ~either).any():
            found.add(mark)
    return found, text[either]


def numbers(text: pd.Series, decimal: str) -> pd.Series:
    thousands = "." if decimal == "," else ","
    grouped = text.str.fullmatch(
        rf"[-+]?[1-9]\d{{0,2}}(?:\{thousands}\d{{3}})+(?:\{decimal}\d*)?%?"
    )
    text = text.mask(grouped, text.str.replace(thousands, ""))
    text = text.mask(text.str.contains(thousands, regex=False), "?").str.replace(decimal, ".")
    text = text.mask(text.str.endswith("%"), text.str.rstrip("%") + "e-2")
    valid = text.str.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
    return text.where(valid, "nan").astype(object).astype(float)


def _year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    year, now = int(digits), datetime.date.today().year
    return year if len(digits) > 2 else now - (now - year) % 100


def month(text: str) -> tuple[float, float]:
    """Months since year 0, if a date such as 01/02/1990 has the day first, or the month first."""
    text = re.sub(
        r"(?:t|,? +)\d{1,2}:\d\d.*|(?<=\d)(?:st|nd|rd|th)\b|\.0+$", "", text.lower().strip()
    )
    digits, words = re.findall(r"\d+", text), re.findall(r"[a-z]+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    if len(digits) == 1 and not words:
        if len(text) == 5:  # A spreadsheet's count of days.
            day = datetime.date(1899, 12, 30) + datetime.timedelta(int(digits[0]))
            text = f"{day:%Y%m}"
        digits = [text[:4], text[4:6]] if text.isdigit() and len(text) in (6, 8) else []
    year, months = "", [0]
    if named and 1 <= len(digits) <= 2:
        year, months = max(reversed(digits), key=len), named[:1]
    elif len(digits) == 2 and set(words) <= {"q", "m"} and 4 in map(len, digits):
        part, year = sorted(digits, key=len)
        months = [3 * int(part) - 2 if "q" in words else int(part)]
    elif len(digits) == 3 and not words:
        year, *rest = digits[:2] if len(digits[0]) == 4 else digits[::-1]
        months = [int(x) for x in rest]
    found = [12.0 * _year(year) + m - 1 if year and 1 <= m <= 12 else np.nan for m in months]
    return found[0], found[-1]
