import pytest

from mcsim.simulation import progress
from mcsim.simulation.progress import Tracker
from mcsim.simulation.slices import Window
from mcsim.store.status import Progress


def test_time_left_follows_the_pace_since_this_start(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    tracker, bridge = Tracker(Progress(slices=10), lambda _: None), Window("bridge", range(4, 6), range(0), range(0))
    tracker.begin(stored=4)
    clock[0] = 5
    tracker.replayed(bridge, 0.25)
    assert (tracker.progress.done, tracker.progress.seconds_left) == (4.5, None)
    clock[0] = 35
    tracker.window(bridge, "pricing", 0.75, None)
    assert tracker.progress.seconds_left == pytest.approx(4.5 * 30)
    clock[0] = 65
    tracker.stored(6)
    assert (tracker.progress.done, tracker.progress.seconds_left) == (6, pytest.approx(4 * 40))
