import heapq

import numpy as np
import pytest

from mcsim.participants.engine import Tally
from mcsim.participants.milp.engine import Memory
from mcsim.participants.milp.recourse import Planes
from mcsim.simulation import journal
from mcsim.simulation.batches import Dealer
from mcsim.simulation.journal import Entry, Journal
from mcsim.store.checkpoints import Checkpoints


def played(seconds, homes, workers):
    """A round on paper: when it ends, and who got which plants."""
    dealer, free, deals = Dealer(seconds, homes), [(0.0, worker) for worker in range(workers)], []
    while len(plants := dealer.deal(free[0][1], workers)):
        deals.append((free[0][1], plants))
        heapq.heapreplace(free, (free[0][0] + seconds[plants].sum(), free[0][1]))
    return max(free)[0], deals


@pytest.mark.parametrize("workers", [2, 20])
def test_workers_end_together_despite_one_slow_plant(workers):
    rng = np.random.default_rng(0)
    seconds = rng.lognormal(-3, 1, 2000)
    seconds[1234] = 0.9 * seconds.sum() / workers
    end, deals = played(seconds, rng.integers(-1, workers + 1, 2000), workers)
    assert sorted(np.concatenate([plants for _, plants in deals])) == list(range(2000))
    assert deals[0][1].tolist() == [1234]
    assert len(deals) < 200
    assert end < 1.03 * seconds.sum() / workers


def test_most_plants_go_back_to_the_worker_that_has_their_models():
    homes = np.arange(2000) % 4
    _, deals = played(np.random.default_rng(0).lognormal(-3, 1, 2000), homes, 4)
    assert sum((homes[plants] == worker).sum() for worker, plants in deals) > 1800


def entry(question):
    cuts = [Planes(np.array([1.5, 0]), np.array([[0, 2.0, 0], [3, 0, 0]])), Planes(np.ones(1), np.zeros((1, 3)))]
    memories = [Memory(np.array([True, False])), Memory(np.array([False, True]), True, cuts)]
    return Entry(question, np.array([1.0, -2.0]), memories, Tally(2, 5, 1, 0))


def test_schedules_and_cuts_come_back_from_the_journal(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "SAVE_EVERY", 0)
    Journal(Checkpoints(tmp_path), "").record(entry("a"))
    assert repr(Journal(Checkpoints(tmp_path), "").replay("a")) == repr(entry("a"))


def test_another_question_voids_the_rest_of_the_journal(tmp_path, monkeypatch):
    def known(questions):
        """Every second new round fills a page."""
        book, found = Journal(Checkpoints(tmp_path), ""), ""
        for number, question in enumerate(questions):
            monkeypatch.setattr(journal, "SAVE_EVERY", 0 if number % 2 else np.inf)
            if book.replay(question):
                found += question
            else:
                book.record(entry(question))
        return found

    assert [known(questions) for questions in ("abcdefg", "abcdefgh", "abcx", "abcxef")] == [
        "",
        "abcdef",
        "abc",
        "abcx",
    ]
