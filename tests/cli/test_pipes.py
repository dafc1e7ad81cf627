import os
import subprocess
import sys


def test_a_report_is_written_though_the_output_is_not_read(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "agent", "audit", "--n", "20", "--report", tmp_path / "r.html"]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")
    assert "D(a, k)" in (tmp_path / "r.html").read_text()


def test_output_in_a_code_page_survives_a_greek_letter():
    command = [sys.executable, "-m", "agent", "audit", "--n", "9", "--mtbf", "1d", "--factor", "2"]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert b"(the true \\u03b1)" in output
