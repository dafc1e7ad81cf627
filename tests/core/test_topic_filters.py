import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from agent.core.topic_filters import disjoint_filters, wildcard_levels

TOPICS = ["/".join(t) for n in range(1, 5) for t in itertools.product(["a", "b", "$s"], repeat=n)]
filters = st.builds(
    lambda levels, tail: "/".join(levels + tail) or "#",
    st.lists(st.sampled_from(["a", "b", "+", "$s"]), max_size=3),
    st.sampled_from([[], ["#"]]),
)


@given(filters)
def test_matching_agrees_with_paho(pattern):
    for topic in TOPICS:
        assert (wildcard_levels(pattern, topic) is not None) == topic_matches_sub(pattern, topic)


@given(st.lists(filters, max_size=5))
def test_merged_filters_match_every_wanted_topic_exactly_once(patterns):
    merged = disjoint_filters(patterns)
    for topic in TOPICS:
        copies = sum(wildcard_levels(pattern, topic) is not None for pattern in merged)
        wanted = any(wildcard_levels(pattern, topic) is not None for pattern in patterns)
        assert wanted <= copies <= 1


@pytest.mark.parametrize(
    ("patterns", "merged"),
    [
        (["p/+/temp", "p/1/temp"], ["p/+/temp"]),
        (["a/+/x", "a/1/+"], ["a/+/+"]),
        (["a/+/x", "a/+/y", "b"], ["a/+/x", "a/+/y", "b"]),
    ],
)
def test_filters_are_no_wider_than_they_must_be(patterns, merged):
    assert disjoint_filters(patterns) == merged
