"""Work on several threads or processes gives what a plain loop gives."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hank_spouse.numerics import processes, threads
from hank_spouse.numerics.compiled import threaded
from hank_spouse.numerics.tasks import taken

LINUX = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")


@pytest.fixture(autouse=True, scope="module")
def three_cores():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threads, "cores", lambda: 3)
        yield


@threaded(1e6, per="visits")
def visit(tasks, visits, piece):
    for i in taken(tasks, len(visits), piece):
        visits[i] += 1


@given(st.integers(0, 200_000), st.integers(1, 300))
def test_threads_visit_every_index_once(count, piece):
    visits = np.zeros(count)
    visit(visits, piece)
    assert (visits == 1).all()


def test_items_run_side_by_side_and_come_back_in_order():
    together = threading.Barrier(3, timeout=30)

    def meet(item):
        together.wait()
        return item, threading.get_ident(), threads.each(abs, [-item, 1])

    items, idents, inner = zip(*threads.each(meet, [5, 6, 7]), strict=True)
    assert (items, len(set(idents)), inner) == ((5, 6, 7), 3, ([5, 1], [6, 1], [7, 1]))
    assert threads.free_cores() == 3


def test_threads_raise_the_first_items_error_and_keep_numpys_settings():
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        threads.each(lambda x: 1 / np.float64(x) if x == 0 else [][x], [0, 1, 2])
    assert threads.free_cores() == 3


@LINUX
def test_copies_of_the_process_use_one_core_each_and_are_gone_afterwards():
    results = processes.each(lambda x: (x, os.getpid(), threads.free_cores()), "abc")
    items, ids, cores = zip(*results, strict=True)
    assert (items, len(set(ids)), cores) == (("a", "b", "c"), 3, (1, 1, 1))
    for gone in ids[1:]:
        with pytest.raises(ProcessLookupError):
            os.kill(gone, 0)


@LINUX
def test_what_goes_wrong_in_a_copy_is_done_again_here():
    here = os.getpid()

    def work(item):
        if item == "dies" and os.getpid() != here:
            os._exit(9)
        if item == "warns":
            warnings.warn("careful", stacklevel=1)
        return (lambda: 1) if item == "cannot be sent" else 1 / (item != "fails")

    assert processes.each(work, ["fine", "dies"]) == [1, 1]
    assert processes.each(work, ["fine", "cannot be sent"])[1]() == 1
    with pytest.warns(UserWarning, match="careful"):
        processes.each(work, ["fine", "warns"])
    with pytest.raises(ZeroDivisionError):
        processes.each(work, ["fine", "fails"])


@LINUX
def test_only_the_main_thread_makes_copies_and_nothing_is_printed_twice_or_lost():
    with ThreadPoolExecutor(1) as pool:
        assert (processes.count(), pool.submit(processes.count).result()) == (3, 1)
    script = "from hank_spouse.numerics.processes import each; print('a'); each(print, 'bc')"
    env = {name: x for name, x in os.environ.items() if name != "PYTHONUNBUFFERED"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert sorted(printed.split()) == ["a", "b", "c"]


def test_kernel_is_compiled_again_when_one_that_it_calls_is_edited_and_says_so(tmp_path):
    (package := tmp_path / "mine").mkdir()
    (package / "__init__.py").touch()
    header = "from hank_spouse.numerics.compiled import kernel\n"
    (package / "middle.py").write_text("from .inner import (\n    two,\n)\n")
    (package / "outer.py").write_text(
        f"{header}from . import middle\n@kernel\ndef four(): return 2 * middle.two()\n"
    )
    script = "import sys; sys.modules['ipykernel'] = sys; from mine.outer import *; print(four())"

    def run(two):
        (package / "inner.py").write_text(f"{header}@kernel\ndef two(): return {two}\n")
        command, env = [sys.executable, "-Bc", script], os.environ | {"HANK_SPOUSE_PROGRESS": "1"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.stdout.strip(), done.stderr.count("Compiling")

    assert [run(2), run(2), run(3)] == [("4", 1), ("4", 0), ("6", 1)]
