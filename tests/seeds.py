"""Which draws of a random test `make test` runs. `make test-slow` runs the others."""

import pytest


def seeds(count, quick=1):
    return [seed if seed < quick else slow(seed) for seed in range(count)]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)
