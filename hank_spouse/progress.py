"""Progress bars on stderr, shown only on a terminal or in a notebook."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_showing: ContextVar[bool] = ContextVar("showing", default=False)


def shown() -> bool:
    """Whether somebody is watching, and has not turned progress off."""
    if os.environ.get("HANK_SPOUSE_PROGRESS") == "0":
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], object]]:
    """Show a progress bar, and yield a function that advances it. Only the outermost is drawn."""
    if _showing.get() or not shown():
        yield lambda: None
        return
    from tqdm import tqdm

    token = _showing.set(True)
    try:
        with tqdm(desc=label, total=total, leave=False, delay=0.1, unit=" steps") as bar:
            owner = os.getpid()  # A forked copy of this process must not draw.
            yield lambda: os.getpid() == owner and bar.update()
    finally:
        _showing.reset(token)
