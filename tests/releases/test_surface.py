"""A program that was written against a release keeps working."""

from functools import cache

import pytest

from tests.releases.make import RELEASES
from tests.releases.surface import FOLDER, arguments, breaches, surface

today = cache(surface)


def recorded(name):
    return (FOLDER / f"{name}.txt").read_text("utf-8").splitlines()


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_was_released_is_removed_or_changed(release):
    assert not (broken := breaches(recorded(release), today())), "\n".join(["this breaks users' programs:", *broken])


def test_the_surface_grows_only_on_purpose():
    known = recorded("surface")
    moved = [f"{'-' if fact in known else '+'} {fact}" for fact in sorted({*known} ^ {*today()})]
    assert not moved, "\n".join(["if users are to rely on this for good, run make surface:", *moved])


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda out, *, workers=None, cluster=None, more=1: 0, False),
        (lambda out=None, workers=None, cluster=None: 0, False),
        (lambda out, *, workers=None, cluster=None, more: 0, True),
        (lambda folder, *, workers=None, cluster=None: 0, True),
        (lambda more=1, out=None, *, workers=None, cluster=None: 0, True),
        (lambda out, *, workers=2, cluster=None: 0, True),
        (lambda out, *, workers, cluster=None: 0, True),
    ],
)
def test_a_breach_is_told_from_an_addition(changed, breaks):
    released = [fact for fact in recorded("19df3db") if fact.startswith("python mcsim.resume(")]
    assert bool(breaches(released, list(arguments("python mcsim.resume", changed)))) == breaks
