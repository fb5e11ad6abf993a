"""Read the TOML that people save, and write TOML that they can edit."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from ..data.text import content_of, decode
from ..errors import InputError
from ..models.settings import Section, flatten


def read(path: Path) -> dict[str, Any]:
    """A file's values, by dotted key."""
    text = decode(content_of(path), path)
    try:
        return flatten(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"'{path}' is not valid TOML: {error}.") from None


def value(text: str) -> Any:
    """A value typed on the command line: TOML, a number such as .5, or else the text itself."""
    for parse in (lambda: tomllib.loads(f"x = {text}")["x"], lambda: float(text)):
        try:
            return parse()
        except (ValueError, RecursionError):
            continue
    return text


def write(section: Section) -> str:
    """Every value of `section`, with its description as a comment."""
    return "\n".join(_lines(section, "")) + "\n"


def _lines(section: Section, prefix: str) -> Iterator[str]:
    tables = []
    for name, field in type(section).model_fields.items():
        item, comment = (
            getattr(section, name),
            f"  # {field.description}" if field.description else "",
        )
        if isinstance(item, Section | dict):
            tables.append((f"{prefix}{name}", item, comment))
        else:
            yield _assignment(name, item) + comment
    for name, item, comment in tables:
        yield f"\n[{name}]{comment}"
        if isinstance(item, Section):
            yield from _lines(item, name + ".")
        else:
            yield from (_assignment(key, entry) for key, entry in item.items())


def _assignment(key: str, item: Any) -> str:
    def spelled(x: Any) -> str:
        if isinstance(x, list):
            return f"[{', '.join(map(spelled, x))}]"
        return tomli_w.dumps({"x": x}).removeprefix("x = ").rstrip("\n")

    return tomli_w.dumps({key: 0}).removesuffix("0\n") + spelled(item)
