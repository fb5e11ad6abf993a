"""One call for each thing that the command line does."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import HankSpouseWarning
from ..reporting.folder import check_writable
from . import toml_files
from .catalogue import EXPERIMENTS
from .scenario import Changes, Source, changed_keys, resolve
from .schema import Scenario

if TYPE_CHECKING:
    from ..models.business_cycle.economy import Economy
    from ..reporting.result import Result

Folder = str | os.PathLike[str] | None


def _perform(scenario: Scenario, out: Folder, work: Callable[[], "Result"]) -> "Result":
    """Do `work`, and record its scenario and its warnings with the result."""
    if out is not None:
        check_writable(Path(out).expanduser())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HankSpouseWarning)
        result = work()
    for text, warning in {str(w.message): w for w in caught}.items():
        warnings.warn(warning.message, stacklevel=3)
        if issubclass(warning.category, HankSpouseWarning):
            result.notes.append(text)
    if keys := changed_keys(scenario):
        listed = ", ".join(keys[:6]) + (f" and {len(keys) - 6} more" if len(keys) > 6 else "")
        result.notes.append(f"Changed from the '{scenario.calibration}' set: {listed}.")
    result.files["scenario.toml"] = toml_files.write(scenario)
    if out is not None:
        result.save(out)
    return result


def _task(scenario: Scenario, function: str | None = None) -> Callable[..., "Result"]:
    experiment = EXPERIMENTS[scenario.experiment]
    return experiment.model.function(function or experiment.function)


def run(scenario: Source, changes: Changes = None, *, out: Folder = None) -> "Result":
    """Run a shipped scenario or a TOML file.

    `changes` maps keys such as `couples.beta` to new values. With `out`, the result is also
    saved to that folder.
    """
    settings = resolve(scenario, changes)
    return _perform(settings, out, lambda: _task(settings)(settings))


def economy(scenario: Source = "business-cycle", changes: Changes = None) -> "Economy":
    """A scenario's economy, to keep and question: each answer reuses what is already solved."""
    settings = resolve(scenario, changes)
    return EXPERIMENTS[settings.experiment].model.function("baseline:Economy")(settings)
