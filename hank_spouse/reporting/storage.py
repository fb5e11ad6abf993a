"""The results folder's format: a `Result` as JSON, CSV, PNG, TOML and HTML, and back."""

import csv
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from . import folder as folders
from .report import render
from .result import Figures, Result

FORMAT = 1
# A spreadsheet would run text that starts with one of these as a formula. The quote that
# prevents it is itself on the list, so that reading can always remove exactly one.
_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")


def _guard(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.startswith(_RISKY) else cell


def _unguard(cell: str) -> str:
    return cell.removeprefix("'")


def _numbers(cells: Sequence[str]) -> list[int] | list[float]:
    try:
        return [int(cell) for cell in cells]
    except ValueError:
        return [float(cell or "nan") for cell in cells]


def _to_csv(table: pd.DataFrame) -> tuple[bytes, dict[str, Any]]:
    flat = table.reset_index()
    text = [k for k, kind in enumerate(flat.dtypes) if not pd.api.types.is_numeric_dtype(kind)]
    for k in text:
        flat.isetitem(k, flat.iloc[:, k].astype(object).map(_guard))
    content = flat.rename(columns=_guard).to_csv(index=False, lineterminator="\r\n")
    return content.encode(), {"index": table.index.nlevels, "text": text}


def _from_csv(content: bytes, layout: dict[str, Any]) -> pd.DataFrame:
    header, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    flat = pd.DataFrame({
        k: [_unguard(cell) for cell in column] if k in layout["text"] else _numbers(column)
        for k, column in enumerate(columns)
    }).set_axis([_unguard(name) for name in header], axis=1)  # fmt: skip
    return flat.set_index(list(flat.columns[: layout["index"]]))


def save(result: Result, folder: Path) -> Path:
    pictures = {name: result.figures._png(name) for name in result.figures}
    summary = {"format": FORMAT, **result.summary.to_dict()}
    files = {"summary.json": json.dumps(summary, indent=1, allow_nan=False).encode()}
    layouts = {}
    for name, table in result.tables.items():
        files[f"{name}.csv"], layouts[name] = _to_csv(table)
    files |= {f"{name}.png": picture for name, picture in pictures.items()}
    files |= {name: text.encode() for name, text in result.files.items()}
    files["report.html"] = render(result, pictures).encode()
    if odd := [name for name in files if not folders.is_plain(name)]:
        raise InputError(f"'{odd[0]}' cannot be a file's name. Rename that table or figure.")
    manifest = {
        "format": FORMAT, "title": result.title, "tables": layouts, "figures": list(pictures),
        "files": list(result.files), "captions": result.captions, "notes": result.notes,
    }  # fmt: skip
    folders.write(folder.expanduser(), files, manifest)
    return folder.expanduser()


def load(folder: str | os.PathLike[str]) -> Result:
    """Read back a results folder. Its figures come back as the stored images."""
    home = Path(folder).expanduser()
    folders.finish(home)
    manifest = folders.read_manifest(home)
    if not manifest:
        raise InputError(
            f"'{home}' holds no results: its {folders.MANIFEST} is missing or damaged."
        )
    if manifest.get("format") != FORMAT:
        raise InputError(
            f"'{home}' has format {manifest.get('format')!r}, and this version reads format "
            f"{FORMAT}. Upgrade hank-spouse."
        )
    last = folders.MANIFEST

    def read(name: str) -> bytes:
        nonlocal last
        last = name
        if not folders.is_plain(name):
            raise ValueError("it lies outside the folder")
        return (home / name).read_bytes()

    try:
        summary = json.loads(read("summary.json"))
        return Result(
            summary=pd.Series({k: float(v) for k, v in summary.items() if k != "format"}),
            title=manifest["title"], captions=manifest["captions"], notes=manifest["notes"],
            tables={n: _from_csv(read(f"{n}.csv"), how) for n, how in manifest["tables"].items()},
            figures=Figures({name: read(f"{name}.png") for name in manifest["figures"]}),
            files={name: read(name).decode("utf-8-sig") for name in manifest["files"]},
        )  # fmt: skip
    except (OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error) as error:
        raise InputError(f"Cannot read '{home / last}': {error}") from None
