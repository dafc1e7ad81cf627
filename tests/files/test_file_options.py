import click
import pytest
from click.testing import CliRunner

from agent.cli.file_options import file_options
from agent.files.readings import read_readings


@click.command()
@file_options
def read_twice(read_options):
    for _ in range(2):
        click.echo(list(read_readings("-", "value", read_options)))


def run(*flags, text="Коли;А;Б\n03/04/2026 15:00;1.234;9\n03/05/2026 15:00;;9\n"):
    return CliRunner().invoke(read_twice, flags, text.encode("cp1251"), catch_exceptions=False)


def test_the_flags_reach_the_reader_and_a_remark_is_made_once():
    result = run(
        *("--column", "Value=А", "--timezone", "Europe/Kyiv", "--date-order", "dmy"),
        *("--decimal", "comma", "--encoding", "cp1251"),
    )
    assert result.stdout == "[(1775217600.0, 1234.0)]\n" * 2
    assert result.stderr.count("\n") == result.stderr.count("skipped 1 of 2 rows") == 1


def test_a_role_that_nothing_asked_for_is_reported():
    result = run("--column", "vlaue=b", text="time,value,b\n2026-01-01,1,2\n")
    assert "--column vlaue=… had no effect" in result.stderr


@pytest.mark.parametrize(
    "flags",
    [
        ("--column", "value"),
        ("--column", "value=a", "--column", "value=b"),
        ("--timezone", "Kyiv"),
        ("--encoding", "klingon"),
        ("--encoding", "hex"),
        ("--encoding", "unicode_escape"),
    ],
)
def test_a_bad_flag_is_refused_by_name(flags):
    result = run(*flags)
    assert result.exit_code == 2
    assert flags[0] in result.stderr
