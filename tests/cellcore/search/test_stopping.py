import pytest

from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule
from cellplan.cellcore.search.stopping.time_limit import TimeLimit


def rounds(rule, costs, seconds=1000):
    incumbent, done = Incumbent("start", 10), 0
    for number in rule.run(incumbent, Budget.of(seconds)):
        incumbent.offer(number, costs[number])
        incumbent.confirmations += costs[number] == incumbent.cost
        done += 1
    return done, incumbent.best


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (StoppingRule(rounds=2), (2, 0)),
        (StoppingRule(patience=2), (3, 0)),
        (StoppingRule(patience=3), (7, 3)),
        (StoppingRule(patience=2, warm_up=3), (6, 3)),
        (StoppingRule(confirmations=3), (6, 3)),
    ],
)
def test_a_search_stops_at_the_first_limit_that_it_meets(rule, expected):
    assert rounds(rule, [9, 9, 11, 5, 5, 5, 5, 5]) == expected


def test_no_round_starts_without_time():
    assert rounds(StoppingRule(), [], seconds=0) == (0, "start")


def taking(seconds):
    """Each step's result is the time that it was allowed."""
    return lambda steps, allowed: [(round(allowed, 2), min(seconds, allowed)) for _ in steps]


def test_formations_that_are_all_needed_share_their_time_and_pass_on_what_they_leave():
    limit = TimeLimit(20)
    allowed = limit.run_formations(taking(1), range(6), at_once=2, share=0.45, needs_all=True)
    assert sorted(allowed.values()) == [3, 3, 4, 4, 7, 7]
    assert limit.run_attempts(taking(100), attempts=2, at_once=1) == [8.5, 8.5]
    assert limit.spent == pytest.approx(20, abs=0.01)


def test_formations_that_are_only_starts_are_skipped_and_the_rest_span_the_horizon():
    allowed = TimeLimit(10).run_formations(taking(1.1), range(12), at_once=1, share=0.3, needs_all=False)
    assert len(allowed) < 6 and min(allowed) < 4 and max(allowed) >= 8


def test_formations_leave_the_time_that_it_takes_to_make_the_plan():
    limit = TimeLimit(10, closing=8)
    assert limit.run_formations(taking(100), [0], at_once=1, share=0.5, needs_all=False) == {0: 1}


def test_the_first_attempt_is_made_even_with_no_time_left():
    assert TimeLimit(1, spent=2).run_attempts(taking(1), attempts=3, at_once=1) == [0]
