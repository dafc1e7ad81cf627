"""Changing a YAML text in place."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.spec.yaml_tree import read_tree
from agent.web.editor.yaml_edit import edited
from agent.web.editor.yaml_text import block

TEXT = """\
# one
elements:
  a: &x {mean: 1e-4}   # two
  b: *x  # three

  # four
  c: &y
    data: 'c #.csv'   # five
    prior: {mean: 010}
  d: *y
  e: {<<: *x, repair: 8}
structure:
  series:
  - a  # six - and a dash
  # seven
  - parallel: [b,  # eight
      c]
  - k_of_n:
      k: 1
      of: [d, e]
# nine
"""
COMMENTS = ("one", "two", "three", "four", "five", "six - and a dash", "seven", "eight", "nine")
texts = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0\ufffd"), max_size=8)
texts |= st.sampled_from(["null", "~", "- a", "a: b", "a #b", "*x", "-", "1,5", "a", "b"])
keys = texts.filter(lambda key: key != "<<")
values = st.recursive(
    st.none() | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=6,
)


def parsed(text):
    return read_tree(Path("model.yaml"), text.encode())[0]


def changed(change):
    new = parsed(TEXT)
    change(new)
    text = edited(TEXT, parsed(TEXT), new)
    assert parsed(text) == new
    return text


def test_with_no_change_every_character_stays():
    assert changed(lambda tree: None) == TEXT


@pytest.mark.parametrize(
    ("change", "before", "after"),
    [
        (
            lambda t: t["elements"]["c"]["prior"].update(mean="9"),
            "010}\n  d: *y",
            '9}\n  d: {data: "c #.csv", prior: {mean: 010}}',
        ),
        (lambda t: t["elements"]["b"].update(mean="5"), "b: *x ", "b: {mean: 5} "),
        (lambda t: t["structure"]["series"][2]["k_of_n"].update(k="2"), "k: 1", "k: 2"),
        (lambda t: t["structure"]["series"].append("f"), "e]\n", "e]\n  - f\n"),
        (lambda t: t["structure"]["series"].pop(0), "- a  # six", "# six"),
    ],
)
def test_only_what_has_changed_is_written_anew(change, before, after):
    assert changed(change) == TEXT.replace(before, after)


def test_a_renamed_key_keeps_its_place_its_anchor_and_its_comment():
    def rename(tree):
        tree["elements"] = {k.replace("a", "tx 1"): v for k, v in tree["elements"].items()}

    assert changed(rename) == TEXT.replace("  a: &x", "  tx 1: &x")


@given(st.data())
def test_after_any_changes_it_holds_the_new_values_and_every_comment(data):
    def change(tree):
        for _ in range(data.draw(st.integers(1, 3))):
            place = tree
            while True:
                key = data.draw(
                    st.sampled_from(list(place if isinstance(place, dict) else range(len(place))))
                )
                if not (
                    isinstance(place[key], dict | list)
                    and place[key]
                    and data.draw(st.integers(0, 3))
                ):
                    break
                place = place[key]
            action = data.draw(st.sampled_from(["set", "add", "remove"]))
            if action == "remove" and (place is not tree or len(tree) > 1):
                del place[key]
            elif action == "add" and isinstance(place, list):
                place.insert(key, data.draw(values))
            else:
                place[data.draw(keys) if action == "add" else key] = data.draw(values)

    text = changed(change)
    assert [comment for comment in COMMENTS if f"# {comment}\n" not in text] == []


@given(st.dictionaries(keys, values, min_size=1, max_size=3))
def test_any_values_are_read_back_as_written(tree):
    assert parsed(block(tree)) == tree
