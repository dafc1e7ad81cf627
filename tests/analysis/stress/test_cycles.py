from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from agent.analysis.stress.cycles import rainflow, upcrossings


def test_rainflow_counts_a_series_worked_by_hand():
    counts = Counter()
    for size, count in zip(*rainflow(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])), strict=True):
        counts[size] += count
    assert counts == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@given(st.lists(st.integers(-5, 5), min_size=1))
def test_the_cycles_add_up_to_the_whole_way_travelled(values):
    ranges, counts = rainflow(np.array(values, dtype=float))
    assert 2 * ranges @ counts == np.abs(np.diff(values)).sum()


def test_no_crossing_is_counted_across_a_gap():
    follows = np.array([False, True, True, False, True])
    assert upcrossings(np.array([0.0, 2, 0, 2, 3]), follows, np.array([2.0])).tolist() == [1 / 3]
