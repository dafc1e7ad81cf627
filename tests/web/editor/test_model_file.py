"""A model opened as a drawing, and saved."""

import codecs
import itertools
import json
import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from agent.analysis.system.model import load_model
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.study import system_of
from agent.core.errors import AgentError, InputError
from agent.files.options import ReadOptions
from agent.web.editor.drawing import Drawing
from agent.web.editor.elements import as_yaml
from agent.web.editor.from_model import DrawableModel, drawing_of
from agent.web.editor.model_file import ChangedOnDiskError, ModelFile
from agent.web.editor.to_model import model_of, with_layout

ROOT = Path(__file__).parents[3]
FOLDERS = (ROOT / "config/system", ROOT / "tests/released/fixtures/examples/system")
MODELS = [path for folder in FOLDERS for path in sorted(folder.glob("*.yaml"))]
CHANCES = {"a": 0.9, "b": 0.8, "c": 0.7, "d": 0.6}
SMALL = "# für\nelements:\n  a: {reliability: 0.9}  # note\nstructure: a\n"


def placed(drawing, **changes):
    nodes = [node.model_dump() | {"x": 100 * n, "y": n} for n, node in enumerate(drawing.nodes)]
    return Drawing.model_validate(drawing.model_dump() | {"nodes": nodes} | changes)


def curve(path, raw=None):
    return system_of(load_model(path, 1, ReadOptions(), raw=raw), StudyOptions()).curve


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_an_example_is_saved_as_it_was_and_means_the_same_when_written_anew(model, tmp_path):
    path = Path(shutil.copytree(model.parent, tmp_path / "models"), model.name)
    file, text = ModelFile(path), path.read_text()
    drawing, version = file.open()
    version = file.save(placed(drawing), version)
    assert path.read_text().startswith(f"{text}\nlayout:\n")
    assert file.open()[0] == placed(drawing)

    first = drawing.elements[0][0]
    renamed = placed(drawing).model_dump_json().replace(f'"{first}"', '"Передавач 1"')
    file.save(Drawing.model_validate_json(renamed), version)
    assert path.read_text().startswith(re.sub(rf"\b{first}\b", "Передавач 1", text))
    assert curve(path).mean == pytest.approx(curve(model).mean, rel=1e-9)


@st.composite
def drawings(draw):
    names = st.sampled_from(list(CHANCES))
    vote = st.lists(names, min_size=2, max_size=3).map(lambda of: {"k_of_n": {"k": "2", "of": of}})
    parts = draw(st.lists(names | names | vote | st.none(), min_size=1, max_size=6))
    nodes = [{"kind": "source"}, {"kind": "sink"}]
    nodes += [{"kind": "block" if part else "junction", "part": part} for part in parts]
    pairs = list(itertools.permutations(map(str, range(len(nodes))), 2))
    edges = draw(st.lists(st.sampled_from(pairs), max_size=10, unique=True))
    return Drawing(
        directed=draw(st.booleans()),
        elements=[(name, {"reliability": chance}) for name, chance in CHANCES.items()],
        nodes=[node | {"id": str(n), "x": n, "y": 0} for n, node in enumerate(nodes)],
        edges=list(dict.fromkeys([("0", "2"), *edges, (str(len(nodes) - 1), "1")])),
    )


def by_enumeration(drawing):
    """The drawing's own meaning: the chance that working blocks join the source to the sink."""
    graph, total = (nx.DiGraph if drawing.directed else nx.Graph)(drawing.edges), 0.0
    source, sink = drawing.terminal("source").id, drawing.terminal("sink").id
    for states in itertools.product((False, True), repeat=len(CHANCES)):
        up = dict(zip(CHANCES, states, strict=True)) | {None: True}
        working = [
            node.id
            for node in drawing.nodes
            if (
                sum(map(up.get, node.part["k_of_n"]["of"])) >= 2
                if isinstance(node.part, dict)
                else up[node.part]
            )
        ]
        if nx.has_path(graph.subgraph(working), source, sink):
            total += np.prod([p if up[name] else 1 - p for name, p in CHANCES.items()])
    return total


@given(drawings())
@settings(max_examples=80)
def test_any_drawing_means_the_same_to_system_and_when_opened_again(drawing):
    tree = with_layout(model_of(drawing, {}), drawing)
    reopened, expected = drawing_of(DrawableModel.model_validate(tree)), by_enumeration(drawing)
    assert by_enumeration(reopened) == pytest.approx(expected)
    assume(0 < expected < 0.9999)
    assert curve(Path("m.yaml"), as_yaml(tree)).survival(np.zeros(1)) == pytest.approx([expected])


parts = st.recursive(
    st.sampled_from(list(CHANCES)),
    lambda inner: st.tuples(
        st.sampled_from(["series", "parallel"]), st.lists(inner, min_size=2, max_size=3)
    ).map(lambda pair: dict([pair])),
    max_leaves=10,
)


@given(parts)
def test_series_and_parallel_blocks_are_written_as_a_structure_and_keep_their_places(part):
    elements = {name: {"reliability": str(chance)} for name, chance in CHANCES.items()}
    drawing = placed(drawing_of(DrawableModel(elements=elements, structure=part)))
    tree = with_layout(model_of(drawing, {}), drawing)
    reopened = drawing_of(DrawableModel.model_validate(tree))
    assert "structure" in tree
    assert by_enumeration(reopened) == pytest.approx(by_enumeration(drawing))
    assert {(n.x, n.part) for n in reopened.nodes} == {(n.x, n.part) for n in drawing.nodes}


def test_an_element_on_a_terminal_and_an_unfinished_drawing_survive(tmp_path):
    path = tmp_path / "m.yaml"
    network = {"source": "s", "sink": "t", "edges": [["s", "t", "a"]], "nodes": {"s": "b"}}
    elements = {name: {"reliability": chance} for name, chance in CHANCES.items()}
    path.write_text(json.dumps({"elements": elements, "network": network}))
    file = ModelFile(path)
    drawing, version = file.open()
    version = file.save(placed(drawing, directed=True), version)
    assert curve(path).survival(np.zeros(1)) == pytest.approx([0.72])
    file.save(placed(drawing, edges=[]), version)
    assert sorted(node.part for node in file.open()[0].nodes if node.part) == list(CHANCES)


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "cp1252"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")],
)
def test_a_file_from_windows_keeps_its_encoding_and_its_line_ends(tmp_path, mark, encoding):
    path, text = tmp_path / "m.yaml", SMALL.replace("\n", "\r\n")
    path.write_bytes(mark + text.encode(encoding))
    file = ModelFile(path)
    drawing, version = file.open()
    file.save(drawing.model_copy(update={"elements": [("a", {"reliability": "0.5"})]}), version)
    assert path.read_bytes() == mark + text.replace("0.9", "0.5").encode(encoding)


def test_a_change_on_disk_is_never_overwritten_and_a_failed_save_leaves_the_file(
    tmp_path, monkeypatch
):
    path = tmp_path / "m.yaml"
    path.write_text(SMALL)
    path.chmod(0o640)
    file = ModelFile(path)
    drawing, version = file.open()
    path.write_text(f"{SMALL}# later\n")
    with pytest.raises(ChangedOnDiskError):
        file.save(placed(drawing), version)
    version = file.open()[1]

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        with pytest.raises(AgentError, match="No space"):
            file.save(placed(drawing), version)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], f"{SMALL}# later\n")
    file.save(placed(drawing), version)
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("elements: [", "not valid YAML"),
        ("structure: {ring: [a]}", "m.yaml:1: structure"),
        ("site: s\ndetectors: {}", "unknown key"),
    ],
)
def test_a_file_that_cannot_be_drawn_is_refused_and_left_alone(tmp_path, text, problem):
    (tmp_path / "m.yaml").write_text(text)
    with pytest.raises(InputError, match=problem):
        ModelFile(tmp_path / "m.yaml")
    assert (tmp_path / "m.yaml").read_text() == text
