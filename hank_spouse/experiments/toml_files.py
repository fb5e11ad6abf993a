"""Read the TOML that people save, and write TOML that they can edit."""

import codecs
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from ..errors import InputError
from ..models.settings import Section, flatten

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in content[:2]:  # UTF-16 without its mark.
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"'{path}', line {line}, is not {encoding} text. Save it as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read(path: Path) -> dict[str, Any]:
    """A file's values, by dotted key."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}.") from None
    try:
        return flatten(tomllib.loads(_decode(content, path)))
    except InputError:
        raise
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
