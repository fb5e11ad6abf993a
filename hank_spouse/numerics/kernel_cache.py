"""The disk cache of compiled kernels, and the notice that a first run is compiling.

Numba drops a cached function when its own file changes, but not when a function that it calls
does. Here the cache is tied to the text of the kernel's file, and of every file that it imports.
"""

import hashlib
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from ..progress import shown

_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's text, and the files that it imports by relative names."""
    text, candidates = path.read_bytes(), []
    for dots, module, names in _IMPORT.findall(text.decode()):
        source = path.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates += [source, *(source / name for name in re.findall(r"\w+", names))]
    return text, [file for x in candidates if (file := x.with_suffix(".py")).is_file()]


@cache
def digest(path: Path) -> str:
    """A digest of a source file, and of all that it imports directly or indirectly."""
    files = [path]
    for file in files:
        files += [x for x in dict.fromkeys(_read(file)[1]) if x not in files]
    return hashlib.sha1(b"".join(_read(file)[0] for file in files)).hexdigest()


@cache
def _announce() -> None:
    if shown():
        print(
            "\rCompiling the solvers for this machine. Later runs will skip this step.",
            file=sys.stderr,
        )


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        files, stamp = self._cache_file, digest(Path(function.__code__.co_filename))
        # Numba writes its index first, and another process could then read an old version's code.
        self._base, self._stamp = self._impl.filename_base, stamp[:10]
        files._source_stamp = stamp
        files._data_name_pattern = f"{self._base}.{self._stamp}.{{number:d}}.nbc"

    def save_overload(self, *arguments: Any) -> None:
        super().save_overload(*arguments)
        for path in Path(self.cache_path).glob(f"{self._base}.*.nbc"):
            if self._stamp not in path.name:
                with suppress(OSError):
                    path.unlink()

    def holds_any(self) -> bool:
        return bool(self._cache_file._load_index())

    def load_overload(self, *arguments: Any) -> Any:
        if (compiled := super().load_overload(*arguments)) is None:
            _announce()
        return compiled
