import contextlib
import csv
import io
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigencal import InputError
from eigencal.io.formats.text import parse_table
from eigencal.io.tables.decoding import read_bytes

CLEAN = "delay (ns),p0,p1\n0,0.25,0.75\n20,0.5,0.5\n1000,-0.01,1.01\n"
VALUES = [[0, 20, 1000], [0.25, 0.5, -0.01], [0.75, 0.5, 1.01]]
BODY = CLEAN.partition("\n")[2]
SPACED = BODY.replace(",", " ")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def parse(text, **options):
    return parse_table(text.encode(), "t.csv", **options)


def values(table):
    return [column.values.tolist() for column in table.columns]


def with_index(header):
    return header + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split()))


DIALECTS = {
    "declared separator": "sep=;\n" + GERMAN,
    "thousands with points": GERMAN.replace("1000", "1.000"),
    "thousands with spaces": GERMAN.replace("1000", "1\u202f000"),
    "thousands in quotes": CLEAN.replace("1000", '"1,000"'),
    "minus sign": CLEAN.replace("-", "−"),
    "wide characters": CLEAN.replace("(ns)", "（ns）").replace("0.25", "０．２５"),
    "Fortran": CLEAN.replace("1000", "1.0D+03"),
    "settings above": "Ramsey, qubit 3\nshots,1000\ndrive,3444.495117969068\n\n" + CLEAN,
    "many settings above": "drive = 3444.495\nshots: 1000\n" * 3 + CLEAN,
    "count above": "3\n" + CLEAN,
    "comment under header": "delay (ns),p0,p1\n# one, two, three\n" + BODY,
    "old header in a comment": "# delay (us),p0,p1\n" + CLEAN,
    "commented header": "Ramsey, on, Monday\n# delay (ns),p0,p1\n" + BODY,
    "header with another separator": "# delay (ns), p0, p1\n" + SPACED,
    "spaces in headings": "delay in ns p0 p1\n" + SPACED,
    "rule": "delay / ns   p0   p1\n----------   --   --\n" + SPACED,
    "row of units": "delay,p0,p1\n[ns],,\n" + BODY,
    "row of units with ones": "delay,p0,p1\nns,1,1\n" + BODY,
    "units in cells": "delay,p0,p1\n0 ns,0.25,0.75\n20 ns,0.5,0.5\n1000 ns,-0.01,1.01",
    "comments among rows": CLEAN.replace("20,0.5,0.5", "// retuned\n20,0.5,0.5 # odd, this\n,,"),
    "footer": CLEAN + "\nEnd of data\n3 rows\n",
    "index": with_index(",delay (ns),p0,p1\n"),
    "index headed #": with_index("#,delay (ns),p0,p1\n"),
    "index with no heading": with_index("delay (ns),p0,p1\n"),
    "text column": CLEAN.replace("\n", ',"run 1, cold"\n'),
    "sparse notes": CLEAN.replace("p1", "p1,note").replace("0.5,0.5", "0.5,0.5,retuned"),
    "Markdown": "| " + CLEAN.strip().replace(",", " | ").replace("\n", " |\n| ") + " |",
    "uneven tabs": "delay (ns)\tp0\tp1\n0\t\t0.25\t0.75\n20\t\t0.5\t0.5\n1000\t-0.01\t1.01\n",
    "break in a heading": CLEAN.replace("delay (ns)", '"delay\r\n(ns)"'),
    "break in a title": '"Ramsey\non ""Monday""",,\n' + CLEAN,
    "open quote in a comment": '# the "cold run\n' + CLEAN + '# ends here"\n',
    "ditto marks": CLEAN.replace("p1", "p1,note").replace("5\n", '5,"\n'),
    "end of file mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_clean_values(dialect):
    table = parse(DIALECTS[dialect])
    columns = {column.name: column for column in table.columns}
    assert [columns[name].values.tolist() for name in ("delay", "p0", "p1")] == VALUES
    assert columns["delay"].unit == "ns"
    assert table.notices == []


@settings(max_examples=300)
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 10**6), st.floats(-1, 1), st.floats(-1e9, 1e9)),
        min_size=1,
        max_size=30,
    ),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    decimal=st.sampled_from(".,"),
    quote=st.sampled_from(["", '"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    above=st.lists(st.sampled_from(["", "Ramsey on qubit 3", "# 1, 2, 3", "% a"]), max_size=3),
    below=st.sampled_from([[], [""], ["", "End"]]),
    trailing=st.booleans(),
)
def test_round_trip(rows, separator, decimal, quote, encoding, end, above, below, trailing):
    if decimal in separator:
        quote = '"'
    rows = [(0, 0.5, 0.25), *rows]
    cells = [["delay (µs)", "p0", "y"]] + [[repr(x).replace(".", decimal) for x in r] for r in rows]
    lines = [separator.join(quote + c + quote for c in row) + separator * trailing for row in cells]
    table = parse_table(end.join(above + lines + below).encode(encoding), "t.csv")
    assert values(table) == np.transpose(rows).tolist()
    assert [column.heading for column in table.columns] == cells[0]
    assert table.rows.numbers.tolist() == list(range(len(above) + 2, len(above) + 2 + len(rows)))


@given(st.lists(st.text('ab ,;"\n#', max_size=8).map("x{}".format), min_size=2, max_size=6))
def test_quoted_line_breaks_keep_the_line_numbers(notes):
    text, lines = io.StringIO(), []
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["delay\n(ns)", "note", "p1"])
    for row, note in enumerate(notes):
        lines.append(text.getvalue().count("\n") + 1)
        writer.writerow([1000 + row, note, 0.125])
    table = parse(text.getvalue())
    assert table.rows.numbers.tolist() == lines
    assert table.columns[0].values.tolist() == list(range(1000, 1000 + len(notes)))
    assert table.columns[2].values.tolist() == [0.125] * len(notes)


def test_a_row_caught_between_stray_quotes_is_named():
    table = parse('t,y,note\n1,2,"cold\n3,4,warm"\n5,6,hot\n')
    assert [each.code for each in table.notices] == ["doubtful-reading"]


PIECES = [*"0123456789,,;\t \n\n\n\r.\"'#%-e|()", "nan", "NA", "ns", "delay", "p0", "sep=", "µ"]


@settings(max_examples=500)
@given(
    st.binary()
    | st.text().map(str.encode)
    | st.lists(st.sampled_from(PIECES), min_size=8).map(lambda parts: "".join(parts).encode())
)
@pytest.mark.filterwarnings("error")
def test_any_bytes_give_a_table_or_an_input_error(data):
    with contextlib.suppress(InputError):
        table = parse_table(data, "t.csv")
        assert all(len(column.values) == len(table) for column in table.columns)


def test_numpy_savetxt():
    file = io.BytesIO()
    np.savetxt(file, np.transpose(VALUES), header="Simulated, 3 points\ndark time (ns) pop 0 pop 1")
    table = parse_table(file.getvalue(), "t.txt")
    assert [column.name for column in table.columns] == ["dark time", "pop 0", "pop 1"]
    assert values(table) == VALUES


def test_no_header():
    table = parse(BODY)
    assert values(table) == VALUES
    assert [column.heading for column in table.columns] == ["", "", ""]


def test_a_short_header_does_not_turn_the_delays_into_an_index():
    table = parse("delay (us),p0,p1\n0,0.5,0.4,0.1\n1,0.2,0.7,0.1\n2,0.6,0.3,0.1\n")
    assert not any(column.heading for column in table.columns)


@pytest.mark.parametrize("mark", ",.")
def test_the_decimal_option_settles_a_doubtful_number(mark):
    text = f"t;y\n1{mark}234;1\n2{mark}500;2\n"
    with pytest.raises(InputError, match=f'line 2: "1{mark}234" could be 1.234 or 1234.*decimal'):
        parse(text)
    assert values(parse(text, decimal=mark))[0] == [1.234, 2.5]
    assert values(parse(text, decimal=",.".replace(mark, "")))[0] == [1234, 2500]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("0.25", "O.25"), 'line 2, column "p0": expected a number, got "O.25"'),
        (CLEAN.replace("\n0,", "\n#REF!,"), 'line 2, .*"#REF!"'),
        (CLEAN.replace("1000", "1_000"), 'line 4, .*"1_000"'),
        (CLEAN.replace("20,", "20,7,"), "line 3: expected 3 cells"),
        (GERMAN.replace("0,5;", "0.5;"), 'line 3, .*"0.5".*decimal'),
        ("t\ty\n0.98\t1\n1,020\t1\n1.04\t1\n", 'line 3, .*"1,020" could be'),
        ("delay,p0\n0,0,25\n20,0,5\n", "line 2: .*semicolons"),
        ("delay (ns),p0\n20 us,0.5\n", "in ns and in us"),
        (CLEAN + CLEAN.replace("ns", "us"), "line 5, .*delay"),
        ("delay,p0\n", "no rows of numbers"),
        (" \n", "is empty"),
        ("PK\x03\x04", "zip"),
        ("1,2\n\x00\x01", "binary"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^t.csv.*{cause}"):
        values(parse(text))


def test_lines_with_numbers_are_never_left_out_silently():
    table = parse(CLEAN + "Total,0.74,2.26\n")
    assert values(table) == VALUES
    assert "line 5" in table.notices[0].text
    assert "line 5" in parse(CLEAN + CLEAN).notices[0].text


def test_a_long_table_with_gaps_keeps_its_line_numbers():
    expected = np.random.default_rng(1).uniform(size=(20_000, 2))
    lines = [f"{a!r},{b!r}" for a, b in expected.tolist()]
    gaps, blanks = [0, 1700, 9999, 19_999], [5, 1701, 12_000]
    for row in gaps:
        lines[row], expected[row] = "1,NA", (1, np.nan)
    for row in blanks:
        lines[row] = ""
    table = parse("t,y\n" + "\n".join(lines))
    np.testing.assert_array_equal(values(table), np.delete(expected, blanks, axis=0).T)
    np.testing.assert_array_equal(table.rows.numbers, np.delete(np.arange(20_000), blanks) + 2)


def test_what_is_no_readable_file(tmp_path):
    with pytest.raises(InputError, match="absent.csv: no such file"):
        read_bytes(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="a folder"):
        read_bytes(tmp_path)
    huge = tmp_path / "huge.csv"
    huge.touch()
    os.truncate(huge, 2**30 + 1)  # Sparse, so it takes no room.
    with pytest.raises(InputError, match="1 GiB"):
        read_bytes(huge)
    huge.unlink()


@pytest.mark.parametrize("name", ["ENSO", "Chwirut2"])
def test_tables_under_a_long_description(shared, name):
    path = shared / "data" / "nist" / f"{name}.dat"
    table = parse_table(read_bytes(path), path.name)
    assert [column.name for column in table.columns] == ["y", "x"]
    assert values(table) == np.loadtxt(path, skiprows=60).T.tolist()
