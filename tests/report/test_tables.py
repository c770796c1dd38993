import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from eigenladder.report.tables import Cell, Table, as_csv, as_markdown


def test_agreeing_digits_are_marked_in_each_part():
    assert Cell("1.2345", "1.2399").agreeing == [("1.23", True), ("45", False)]
    marked = [run for run, agrees in Cell("4.271+1.147i", "4.272+1.140i").agreeing if agrees]
    assert marked == ["4.27", "+1.14"]
    assert Cell("–", "1.5+2i").agreeing == [("", True), ("–", False)]


def test_a_spreadsheet_runs_no_text_but_reads_numbers():
    table = Table.of("t", "", {"a": ["=1+1", "-x + 2", "-1.5e-03", "-4.2+1.1i"]})
    assert as_csv(table).splitlines()[1:] == ["'=1+1", "'-x + 2", "-1.5e-03", "-4.2+1.1i"]


@given(st.text(alphabet='a,"|\\\n<*', min_size=1))
def test_any_text_stays_in_its_cell(text):
    table = Table.of("t", "caption", {"a": [text], "b": ["end"]})
    assert list(csv.reader(io.StringIO(as_csv(table))))[1] == [text, "end"]
    row = as_markdown(table).splitlines()[-1]
    assert row.replace("\\\\", "").replace("\\|", "").count("|") == 3
