"""What users may rely on for good: the public surface, and scenario files that they have stored.

`public_surface.txt` may gain lines and options, and never lose any. After an addition, rewrite it:
    python tests/test_promises.py
"""

import dataclasses
import inspect
import pkgutil
import tomllib
from functools import cached_property
from pathlib import Path

import pytest
import typer

import hank_spouse as hs
from hank_spouse import toolkit
from hank_spouse.cli import app
from hank_spouse.runs.reading import Columns
from hank_spouse.runs.sections import Section, flatten

HERE = Path(__file__).parent
ECONOMIES = ("business-cycle", "wage-risk", "tax-reform-ge", "earnings-risk", "social-insurance")
ECONOMIES += ("marriage-transition",)


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def members(label, kind):
    """The class's own methods and fields, without those of libraries and of scenario tables."""
    own = [x for x in kind.__mro__ if x.__module__.startswith("hank_spouse") and x is not Section]
    fields = [x.name for x in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in sorted({*fields, *(name for x in own for name in vars(x))}):
        member = inspect.getattr_static(kind, name, None)
        if name.startswith(("_", "model_")):
            continue
        if inspect.isfunction(member) and name not in fields:
            if name not in ("get_options", "process_outputs", "steady_state"):
                yield f"{label}.{name}{signature(member)}"
        elif name in fields or isinstance(member, property | cached_property):
            yield f"{label}.{name}"


def commands(label, command):
    for name, inner in getattr(command, "commands", {}).items():
        yield " ".join([label, name, *(p.opts[0] for p in inner.params)])
        yield from commands(f"{label} {name}", inner)


def toolkit_members(label, kind):
    """What a class adds to its bases, with the hooks that an economy's subclass may use."""
    hooks = ("_evaluate", "_keys", "_like", "_solve")
    fields = vars(kind).get("__annotations__", {})
    for name in sorted({*fields, *vars(kind)}):
        member = inspect.getattr_static(kind, name, None)
        if name.startswith(("_", "model_")) and name not in hooks:
            continue
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield f"{label}.{name}{signature(getattr(kind, name))}"
        elif name in fields:
            yield f"{label}.{name}"


def names_in(label, module):
    for name in module.__all__:
        thing, path = getattr(module, name), f"{label}.{name}"
        if inspect.ismodule(thing):
            yield from names_in(path, thing)
        elif inspect.isclass(thing) and thing.__module__.startswith("hank_spouse"):
            has_constructor = inspect.isfunction(vars(thing).get("__init__"))
            yield path + signature(thing) if has_constructor else path
            yield from toolkit_members(path, thing)
        else:
            yield path + signature(thing) if inspect.isfunction(inspect.unwrap(thing)) else path


def surface():
    made_by_us = (hs.Solution, hs.LifeCycleSolution, hs.Estimate, hs.Fit, hs.EarningsProcess)
    made_by_us += (hs.PopulationSolution,)
    for name in hs.__all__:
        thing = getattr(hs, name)
        plain = inspect.isclass(thing) and issubclass(thing, (BaseException, *made_by_us))
        yield name if plain else name + signature(thing)
        yield from members(name, thing) if inspect.isclass(thing) else ()
    for name in ECONOMIES:
        yield from members(f"economy('{name}')", type(hs.economy(name)))
    yield from commands("hank-spouse", typer.main.get_command(app))
    yield from names_in("toolkit", toolkit)
    yield from toolkit_members("toolkit.Reading.open()", Columns)


def test_public_surface_is_the_promised_one():
    assert list(surface()) == (HERE / "public_surface.txt").read_text("utf-8").splitlines()


def test_reference_names_everything_public():
    reference = (HERE.parent / "docs/reference.md").read_text("utf-8")
    assert [name for name in hs.__all__ if f"`{name}" not in reference] == []


def test_toolkit_page_names_everything_in_it():
    page = (HERE.parent / "docs/toolkit.md").read_text("utf-8")
    assert [name for name in toolkit.__all__ if f"`{name}" not in page] == []


def test_no_submodule_hides_a_public_name():
    assert {module.name for module in pkgutil.iter_modules(hs.__path__)} & {*hs.__all__} == set()


@pytest.mark.parametrize("path", sorted(HERE.glob("scenarios_format_1/*")), ids=lambda x: x.stem)
def test_stored_scenario_keeps_every_value(path):
    stored = flatten(tomllib.loads(path.read_text("utf-8")))
    opened = flatten(tomllib.loads(hs.show(path)))
    assert {key: opened.get(key) for key in stored} == stored


def test_stored_business_cycle_reruns_with_its_stored_numbers():
    folder = HERE / "reporting/format_1"
    # The MPC of added workers was corrected, from a quarter's to a month's.
    stored = hs.load(folder).summary.filter(regex=r"^(?!added_worker_mpc)")
    again = hs.run(folder / "scenario.toml").summary[stored.index]
    assert again.to_dict() == pytest.approx(stored.to_dict(), rel=1e-4, abs=1e-7)


def test_stored_covid_scenario_reruns_on_its_own_paths_and_grid():
    summary = hs.run(HERE / "scenarios_format_1/covid.toml").summary
    troughs = summary[["covid.trough", "regular.trough"]].tolist()
    assert troughs == pytest.approx([-0.03943754, -0.01908880], rel=1e-5)  # As format 1 gave them.


if __name__ == "__main__":
    (HERE / "public_surface.txt").write_text("\n".join(surface()) + "\n", "utf-8")
