from contextlib import suppress

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from agent.core.durations import Duration
from agent.core.errors import InputError
from agent.spec import yaml_tree
from agent.spec.document import RelativePath, Spec, load_document
from agent.spec.site import SiteSpec


class Part(Spec):
    every: Duration
    """How often, such as 1h."""
    level: float = 0.0
    tags: tuple[str, ...] = ()


class Model(Spec):
    name: str = ""
    file: RelativePath | None = None
    parts: dict[str, Part] | None = None


GOOD = "name: Схід  # сайт\nparts:\n  a:\n    every: 1h\n    level: 1e-4\n"


@pytest.fixture(params=["CBaseLoader", "BaseLoader"])
def load(request, tmp_path, monkeypatch):
    """With libyaml, and without it as on some site computers."""
    monkeypatch.setattr(yaml_tree, "_LOADER", getattr(yaml, request.param, yaml.BaseLoader))

    def read(text, encoding="utf-8"):
        (tmp_path / "a.yaml").write_bytes(text.encode(encoding))
        return load_document(tmp_path / "a.yaml", Model)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding, line_end):
    assert load(GOOD.replace("\n", line_end) + "\x1a", encoding) == load(GOOD)


def test_a_code_page_is_harmless_in_a_comment_and_refused_in_a_value(load):
    assert load(GOOD.replace("Схід", "east"), "cp1251").value.name == "east"
    with pytest.raises(InputError, match=r":1: .*save the file as UTF-8"):
        load(GOOD, "cp1251")


def test_no_break_spaces_from_a_web_page_are_spaces(load):
    assert load(GOOD.replace("  ", "\xa0\xa0").replace(": ", ":\xa0")) == load(GOOD)


def test_scalars_stay_text_until_the_model_converts_them(load):
    part = load("parts: {a: {every: 1h, level: 010, tags: [no, 12:30, 2026-13-45]}}").value.parts
    assert (part["a"].level, part["a"].tags) == (10, ("no", "12:30", "2026-13-45"))


def test_anchors_and_merges_work_and_own_keys_win(load):
    parts = load("parts:\n a: &a {every: 1h, level: 1}\n b: {level: 2, <<: *a}\n c: *a").value.parts
    assert [(p.every, p.level) for p in parts.values()] == [(3600, 1), (3600, 2), (3600, 1)]


def test_a_relative_path_starts_at_the_files_folder(load, tmp_path):
    assert load("file: data/x.csv").value.file == tmp_path / "data" / "x.csv"


def test_a_later_mistake_can_point_at_its_line(load):
    assert load(GOOD).error(("parts", "a", "level"), "is wrong").line == 5


def bomb(leaf, levels):
    lines = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, levels)]
    return "\n".join([f"a0: &a0 {leaf}", *lines])


FAULTS = {
    "unknown key": (GOOD + "    levle: 1", ":6: parts.a.levle: unknown key; did you mean level"),
    "key in capitals": ("NAME: a", "did you mean name"),
    "repeated key": (GOOD + "    level: 1", ":6: level: is given twice, first on line 5"),
    "missing key": ("parts:\n a:\n  level: 1", ":2: parts.a.every: is missing; add it: How often"),
    "no value": (GOOD.replace("1e-4", ""), ":5: parts.a.level: has no value"),
    "nan": (GOOD.replace("1e-4", "nan"), ":5: parts.a.level: should be a finite number"),
    "decimal comma": (GOOD.replace("1e-4", "0,5"), ":5: .*decimal point"),
    "decimal comma in braces": ("parts: {a: {every: 1h, level: 0,5}}", "decimal point"),
    "two faults": (GOOD.replace("1h", "1").replace("1e-4", "x"), r"(?s):4: .*\n.*:5: "),
    "not a mapping": ("- a", ":1: should hold keys and values"),
    "empty": ("# nothing\n", "is empty"),
    "tab": ("parts:\n\ta: 1", ":2: .*not tabs"),
    "open bracket": ("name: a\nparts: {a: 1\n", ":2: this is not valid YAML"),
    "two documents": ("name: a\n---\nname: b", ":2: .*keep one document"),
    "unknown alias": ("name: *a", "define each &name"),
    "list as a key": ("[a]: 1", "a key must be plain text"),
    "merge of text": ("<<: a", "takes an alias of a mapping"),
    "tag": ("name: a\nfile: !include b", ":2: tags"),
    "control character": ("# " + "я" * 50 + "\nname: \x07\n" + "\n" * 99, ":2: .*control"),
    "escaped nul": ('name: "a\\0"', "NUL"),
    "escaped surrogate": ('name: "\\ud800"', "single quotes"),
    "escape beyond unicode": ('name: "\\UFFFFFFFF"', "single quotes"),
    "windows path": ('file: "C:\\data"', "single quotes"),
    "windows path of valid escapes": ('file: "C:\\new\\tx"', ":1: file: .*single quotes"),
    "line break in a key": ('"a\\nb": 1', r"'a\\nb': unknown key"),
    "deep": ("[" * 100_000, "nested more than 64"),
    "alias in itself": ("a: &a [*a]", "contains itself"),
    "merge of itself": ("a: &a {<<: *a}", "contains itself"),
    "alias bomb": (bomb("x", 12), "more than 200,000 values"),
    "alias bomb of long text": (bomb("x" * 50_000, 6), "more than 10,000,000 characters"),
    "large": ("#" * 2**20 + "\n", "limit of 1 MiB"),
}


@pytest.mark.parametrize(("text", "message"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_with_its_line_key_and_cure(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_syntax_error_does_not_quote_the_line(load):
    with pytest.raises(InputError) as raised:
        load("password: secret: x")
    assert "secret" not in str(raised.value)


PIECES = ("name", "parts", "every", "<<", ": ", "\n", "  ", "- ", "&a ", "*a", *"[]{},\"'\\!|?%1")


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=14).map("".join))
def test_any_text_gives_a_model_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes(text.encode())
    with suppress(InputError):
        assert isinstance(load_document(path, Model).value, Model)


def test_an_empty_kind_is_a_missing_one(tmp_path):
    (tmp_path / "a.yaml").write_text("site: a\ndetectors:\n  b:\n    kind:\n")
    with pytest.raises(InputError, match=r":4: detectors\.b\.kind: is missing"):
        load_document(tmp_path / "a.yaml", SiteSpec)
