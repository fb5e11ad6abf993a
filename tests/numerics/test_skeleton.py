import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hank_spouse.numerics.algebra.products import Stack
from hank_spouse.numerics.algebra.skeleton import Skeleton, Sketch

HORIZON, SIZE, LANES = 200, 3000, 3


def followed(sequence, spacing=0.011):
    """The skeleton of a sequence by (date, entry, lane), and the number of dates that it read."""
    sketch = Sketch(np.ones(sequence.shape[1]), np.ones(sequence.shape[1]), sequence.shape[2])
    skeleton, read = Skeleton(sketch, len(sequence), spacing, 1e-6), 0
    while not skeleton.complete:
        skeleton.record(sequence[read])
        read += 1
    return skeleton, read


def error(skeleton, sequence):
    weights, _ = skeleton.fit()
    rebuilt = np.einsum("tlk,ek->tel", weights, np.hstack(sequence[skeleton.dates]))
    return np.sqrt(((rebuilt - sequence) ** 2).mean(axis=1) / sequence[0].var(axis=0)).max()


def powers(roots, seed=0):
    start = np.random.default_rng(seed).normal(size=(len(roots), LANES)) * [1, 1e-4, 50]
    return np.real(roots[:, None] ** np.arange(HORIZON)[:, None, None] * start).copy()


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_fading_sequence_is_rebuilt_to_its_end_from_early_dates(seed):
    sequence = powers(np.random.default_rng(seed).uniform(0.3, 0.995, SIZE), seed)
    skeleton, read = followed(sequence)
    assert read < 0.8 * HORIZON
    assert len(skeleton.dates) < 0.3 * HORIZON
    assert error(skeleton, sequence) < 1e-5


def test_sequence_that_keeps_turning_is_read_to_its_end_and_reports_its_true_miss():
    sequence = powers(0.999 * np.exp(1j * np.linspace(0, np.pi, SIZE)))
    skeleton, read = followed(sequence)
    assert read == HORIZON
    assert 0.5 < skeleton.fit()[1] / error(skeleton, sequence) < 2
    assert skeleton.fit()[1] > 0.1


def test_one_odd_entry_among_thousands_is_noticed():
    sequence = powers(np.linspace(0.3, 0.99, SIZE))
    assert followed(sequence)[0].fit()[1] < 1e-6
    sequence[41, 1234] += 1.0
    skeleton, _ = followed(sequence)
    assert 41 not in skeleton.dates
    assert skeleton.fit()[1] > 1e-3


def test_growing_sequence_is_not_cut_short():
    skeleton, read = followed(powers(np.append(np.linspace(0.3, 0.9, SIZE), 1.03)))
    assert read == HORIZON
    assert skeleton.grows()
    assert not followed(powers(np.linspace(0.3, 0.9, SIZE)), spacing=0)[0].grows()


@pytest.mark.parametrize("level", [0.0, 7.0])
def test_constant_sequence_needs_few_dates(level):
    sequence = np.full((HORIZON, SIZE, 2), level)
    skeleton, read = followed(sequence)
    assert read < 40
    assert skeleton.fit()[0] @ np.full(2 * len(skeleton.dates), level) == pytest.approx(level)


def test_stacks_give_the_inner_products_of_their_vectors_at_their_points():
    generator = np.random.default_rng(0)
    points = np.sort(generator.choice(20_000, 17_000, replace=False))
    parts = [generator.normal(size=(count, 20_000, width)) for count, width in ((30, 5), (3, 2))]
    stacks = [Stack(points), Stack(points)]
    for stack, part in zip(stacks, parts, strict=True):
        for lanes in part:
            stack.append(lanes)
    left, right = (np.hstack(part)[points] for part in parts)
    np.testing.assert_allclose(stacks[0] @ stacks[1], left.T @ right, atol=1e-9)
