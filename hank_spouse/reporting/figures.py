"""A result's figures. Matplotlib is imported only when one of them is drawn."""

import importlib
import io
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..errors import InputError, unknown_name
from ..numerics import processes
from .csv_tables import dotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing: TypeAlias = "Figure | Callable[[], Figure] | bytes"


class Figures(MutableMapping[str, "Figure"]):
    """Figures by name, each drawn when it is first used."""

    def __init__(self, sources: Mapping[str, Drawing] | None = None) -> None:
        self._sources, self._drawn = dict(sources or {}), dict[str, "Figure"]()

    def __getitem__(self, name: str) -> "Figure":
        if name not in self._sources:
            raise KeyError(str(unknown_name("figure", name, self._sources)))
        if name not in self._drawn:
            source = self._sources[name]
            self._drawn[name] = _figure(name, source)
        return self._drawn[name]

    def __setitem__(self, name: str, source: Drawing) -> None:
        self._sources[dotted(name)] = source
        self._drawn.pop(dotted(name), None)

    def __delitem__(self, name: str) -> None:
        del self._sources[name]
        self._drawn.pop(name, None)

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def __repr__(self) -> str:
        return f"Figures({list(self)})"

    def png(self, name: str) -> bytes:
        """One figure as the content of a PNG file."""
        from .plots import png

        source = self._sources[name]
        return source if isinstance(source, bytes) else png(self[name])


def pngs(figures: Figures) -> dict[str, bytes]:
    """Every figure's `png`, drawn on all cores."""
    if not (names := list(figures)):
        return {}
    importlib.import_module(".plots", __package__)  # Once, and not in each process.
    count = min(processes.count(), len(names))
    shares = [names[k::count] for k in range(count)]
    drawn = ChainMap(*processes.each(lambda part: {x: figures.png(x) for x in part}, shares))
    return {name: drawn[name] for name in names}


def _figure(name: str, source: Any) -> "Figure":
    """Axes, as pandas' `plot` returns them, stand for their figure."""
    if isinstance(source, bytes):
        return _picture(source)
    drawn = source() if callable(source) else source
    if isinstance(drawn, np.ndarray) and drawn.size:
        drawn = drawn.flat[0]
    figure = drawn if hasattr(drawn, "savefig") else getattr(drawn, "figure", None)
    if figure is None or not hasattr(figure, "savefig"):
        raise InputError(
            f"figures['{name}'] is a {type(drawn).__name__}. Give a Matplotlib figure or its axes."
        )
    return figure


def _picture(stored: bytes) -> "Figure":
    from matplotlib.image import imread

    from .plots import Plot

    pixels = imread(io.BytesIO(stored))
    figure = Plot(figsize=(pixels.shape[1] / 110, pixels.shape[0] / 110))
    panel = figure.add_axes((0, 0, 1, 1))
    panel.imshow(pixels)
    panel.set_axis_off()
    return figure
