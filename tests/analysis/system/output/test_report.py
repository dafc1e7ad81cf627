import itertools
from pathlib import Path

import docx
import pytest

from agent.analysis.system.model import load_model
from agent.analysis.system.output.report import study_report
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.structure import places
from agent.analysis.system.study import run_study
from agent.files.options import ReadOptions
from agent.report.model import Band, Diagram, Plot

EXAMPLES = Path(__file__).parents[4] / "config" / "system"


@pytest.mark.parametrize("name", ["ils-site", "remote-control"])
def test_the_diagram_has_each_place_once_with_the_weak_elements_marked(name):
    study = run_study(load_model(EXAMPLES / f"{name}.yaml", 1, ReadOptions()), StudyOptions())
    blocks = study_report(study).blocks
    (diagram,) = [block for block in blocks if isinstance(block, Diagram)]
    boxes = [(b.label.split("\n")[0], b.tone) for b in (*diagram.nodes, *diagram.links)]
    drawn = [name for name, _ in boxes if name in set(places(study.structure))]
    assert sorted(drawn) == sorted(places(study.structure))
    weak = {each.name for each in study.elements if each.rank == "weak"}
    assert {name for name, tone in boxes if tone == "alert"} == weak != set()
    assert all((a.x, a.y) != (b.x, b.y) for a, b in itertools.combinations(diagram.nodes, 2))
    survival, _density, *_fits = [block for block in blocks if isinstance(block, Plot)]
    assert any(isinstance(layer, Band) for layer in survival.layers) == (study.resamples > 0)


def test_the_word_report_has_the_figures_and_the_assumptions(cli, tmp_path):
    result = cli("system", EXAMPLES / "ils-site.yaml", "--report", tmp_path / "r.docx")
    document = docx.Document(tmp_path / "r.docx")
    assert len(document.inline_shapes) == 3 + 5
    label, mean, _ = (cell.text for cell in document.tables[0].rows[1].cells)
    assert label == "mean life, h"
    assert mean in result.stdout
    assert any("Censoring hides the tail" in each.text for each in document.paragraphs)


def test_the_examples_data_says_that_it_is_simulated():
    first_lines = [path.read_text().splitlines()[0] for path in EXAMPLES.glob("*.csv")]
    assert first_lines
    assert all("Simulated" in line for line in first_lines)
