"""From a file's bytes to its text."""

import codecs
import gzip
import zlib
from pathlib import Path

from ..errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def content_of(path: Path) -> bytes:
    """The file's bytes, unpacked if it is gzipped."""
    try:
        content = path.read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"Cannot read '{path}': {getattr(error, 'strerror', 0) or error}."
        ) from None


def decode(content: bytes, path: Path, *, code_page: bool = False) -> str:
    """With `code_page`, what is not Unicode is read as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in content[:2]:  # UTF-16 without its mark.
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if not (code_page and encoding == "utf-8"):
            line = content[: error.start].count(b"\n") + 1
            raise InputError(
                f"'{path}', line {line}, is not {encoding} text. Save it as UTF-8."
            ) from None
        text = content.decode("cp1252", "backslashreplace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
