"""Running units must never count as failed, whatever their column is called."""

import pytest

MODEL = "elements: {a: {data: a.csv, fit: exponential}}\nstructure: a"


def lives(header, failed, running):
    rows = [f"100,{failed}", f"300,{failed}", *[f"1000,{running}"] * 3]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (lives("time,Type", "Failure", "Suspension"), ()),
        (lives("Hours,Outcome", "Failed", "Survived"), ()),
        (lives("Time to F or S,State F or S", "F", "S"), ()),
        (lives("time,cens", 0, 1), ("--column", "censored=cens")),
        (lives("time,cens", 1, 0), ("--column", "event=cens")),
    ],
)
def test_the_column_is_found_by_what_it_holds(study, text, flags):
    assert study(MODEL, *flags, a=text)["mean_life"]["estimate"] == pytest.approx(1700, rel=1e-4)


@pytest.mark.parametrize("marks", [(0, 1), ("Failed", "Scrapped")])
def test_an_unclear_coding_is_refused_unless_it_is_set_aside(cli, model, study, marks):
    result = cli("system", model(MODEL, a=lives("time,cens", *marks)))
    assert result.exit_code == 2
    assert "a.csv:1: cens: may say which units failed" in result.stderr
    assert study(MODEL, "--column", "event=")["mean_life"]["estimate"] == pytest.approx(
        680, rel=1e-4
    )


def test_lives_run_from_installation_to_removal(cli, model, study):
    text = "Installed,Removed,Status\n2020-01-01,2020-01-11,failed\n2020-01-01,2020-01-31,running"
    assert study(MODEL, a=text)["mean_life"]["estimate"] == pytest.approx(40 * 24, rel=1e-4)
    result = cli("system", model(MODEL, a=text.replace("2020-01-31", "")))
    assert "a.csv:3: Removed: '' is no date; for a unit that is still running" in result.stderr
