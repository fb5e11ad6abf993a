"""A sparse matrix times a dense one, added in place."""

from ..compiled import Array, threaded, unsigned
from ..tasks import Tasks, taken


@threaded(0.5, per="out")
def add(tasks: Tasks, starts: Array, columns: Array, weights: Array, x: Array, out: Array) -> None:
    """out += matrix @ x, for a matrix in compressed rows."""
    for row in taken(tasks, len(out), 256):
        for entry in range(starts[row], starts[row + 1]):
            column, weight = unsigned(columns[entry]), weights[entry]
            for i in range(out.shape[1]):
                out[row, i] += weight * x[column, i]
