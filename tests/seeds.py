"""Which draws of a random test `make test` runs. `make test-slow` runs the others."""

import pytest


def seeds(count, quick=1):
    return [seed if seed < quick else slow(seed) for seed in range(count)]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def pairs(many, few):
    """All pairs, of which `make test` runs enough to meet each value once."""
    return [(a, b) if i % len(few) == j else slow(a, b) for i, a in enumerate(many) for j, b in enumerate(few)]
