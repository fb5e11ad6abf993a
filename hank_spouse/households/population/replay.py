"""A long chain of large stages, of which only a few are in memory at once."""

import math
from collections.abc import Iterator, Sequence
from typing import overload

from .changes import Changes, Outlook
from .stage import Pool, Stage


def earlier(stage: Stage, last: Changes) -> Outlook:
    """What a stage is worth to the period before it."""
    return stage.values(stage.decide()).outlook(stage.changes, last)


class Replayed(Sequence[Stage]):
    """Stages that are solved again when they are needed, from the outlook at every √n-th date.

    Going through them in order costs one more backward pass.
    """

    def __init__(
        self, dates: Sequence[Changes], pools: Sequence[Pool], after: Outlook | None
    ) -> None:
        self._dates, self._pools, self._stride = dates, pools, math.isqrt(len(dates))
        self._kept, self._recent = {len(dates) - 1: after}, dict[int, Outlook | None]()
        for t, outlook in self._back(len(dates) - 1, 0):
            if t % self._stride == 0:
                self._kept[t] = outlook

    def _back(self, start: int, stop: int) -> Iterator[tuple[int, Outlook]]:
        """The outlooks of the dates before `start`, down to `stop`."""
        outlook = self._kept[start]
        for t in range(start, stop, -1):
            stage = Stage.build(self._dates[t], self._pools[t], outlook)
            yield t - 1, (outlook := earlier(stage, self._dates[t - 1]))

    def __len__(self) -> int:
        return len(self._dates)

    @overload
    def __getitem__(self, at: int) -> Stage: ...

    @overload
    def __getitem__(self, at: slice) -> list[Stage]: ...

    def __getitem__(self, at: int | slice) -> Stage | list[Stage]:
        if isinstance(at, slice):
            return [self[t] for t in range(len(self))[at]]
        t = range(len(self))[at]
        if t not in self._kept and t not in self._recent:
            self._recent = {}  # Frees its memory before the next are found.
            self._recent.update(self._back(min(u for u in self._kept if u > t), t))
        outlook = self._kept[t] if t in self._kept else self._recent[t]
        return Stage.build(self._dates[t], self._pools[t], outlook)
