"""On a first run, compile the kernels that nearly every model needs on two cores at once.

The saving step takes about as long as all the rest, which a second process compiles to disk.
"""

from functools import cache

import numpy as np
from scipy import sparse

from . import processes
from .algebra import fixed_point, products
from .algebra.skeleton import Sketch
from .choice import logit
from .consumption import curves, lottery, saving


def _saving() -> None:
    grid, one = np.arange(3.0), np.ones(1)
    budget = saving.Budget(np.zeros(1, np.int32), one, one, one, 1.0)
    saving.solve(np.ones((2, 1, 3)), budget, saving.Grids(grid, grid), saving.allocate(1, 3, 3))


def _others() -> None:
    """Each is called on a tiny problem, with the types of a real one."""
    table, mixer, identity = np.ones((1, 1, 1)), products.Mixer(np.eye(1)), sparse.eye_array(1)
    menu, index, one = (np.arange(2, dtype=np.int32), np.zeros(1, np.int32)), [0], np.ones(1)
    products.mix_pair(mixer, mixer, mixer(table, 0), 0, overwrite=False)
    logit.choose(table, table, *menu, one, *np.ones((3, 1, 1, 1)))
    fixed_point.solve(lambda x, out: out.fill(0.0), one, what="", weigh=np.ones_like, tolerance=0.1)
    for kernel in (logit.distribute, logit.average):
        kernel(table, table, *menu, table.copy())
    nobody = saving.allocate(1, 1, 1).lottery._replace(used=np.zeros(1, np.int32))
    lottery.expect(nobody, lottery.forward(nobody, table))
    products.assemble((1, 1), (np.array(index), np.array(index), one))
    products.Pipeline(identity.tocsr(), identity.tocsr())(mixer, table)
    products.Stack(np.array(index)).append(table[0])
    Sketch(one, one, 1)
    for of_spending in (curves.utilities, curves.spending_slopes):
        of_spending(curves.CRRA, one, np.array(index), one, np.empty((2, 1)))


@cache
def prepare() -> None:
    """It does nothing if the saving step is in the disk cache, or if there is only one core."""
    if processes.count() > 1 and not saving.is_compiled():
        processes.each(lambda part: part(), [_saving, _others])
