"""Write a result to its folder, as JSON, CSV, PNG, TOML and HTML files."""

import json
from pathlib import Path

from ..errors import InputError
from . import folder as folders
from .csv_tables import to_csv
from .figures import pngs
from .report import Contents, render

FORMAT = 1


def _check_names(names: list[str]) -> None:
    if odd := [name for name in names if not folders.is_plain(name)]:
        raise InputError(f"'{odd[0]}' cannot be a file's name. Rename that table or figure.")
    folded = [name.casefold() for name in names]  # Some systems ignore the case of a name.
    if twice := [name for name in names if folded.count(name.casefold()) > 1]:
        raise InputError(
            f"Two parts of the result would be saved as '{twice[-1]}'. Rename a table, a figure "
            "or a file."
        )


def save(result: Contents, folder: Path) -> Path:
    pictures = pngs(result.figures)
    tables = {name: to_csv(table) for name, table in result.tables.items()}
    summary = {"format": FORMAT, **result.summary.to_dict()}
    files = [
        ("summary.json", json.dumps(summary, indent=1, allow_nan=False).encode()),
        *((f"{name}.csv", content) for name, (content, _) in tables.items()),
        *((f"{name}.png", picture) for name, picture in pictures.items()),
        *((name, text.encode()) for name, text in result.files.items()),
        ("report.html", render(result, pictures).encode(errors="backslashreplace")),
    ]
    _check_names([folders.MANIFEST, *(name for name, _ in files)])
    manifest = {
        "format": FORMAT,
        "title": result.title,
        "tables": {name: layout for name, (_, layout) in tables.items()},
        "figures": list(pictures),
        "files": list(result.files),
        "captions": result.captions,
        "notes": result.notes,
    }
    if "format" in result.summary:
        manifest["format_is_a_quantity"] = True
    folders.write(folder.expanduser(), dict(files), manifest)
    return folder.expanduser()
