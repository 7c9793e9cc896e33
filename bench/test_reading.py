"""Reading a long table, against numpy.loadtxt on the same file."""

import numpy as np

from eigencal.io.reading import read_record

ROWS = 1_000_000


def test_a_million_rows(tmp_path, side_by_side, report):
    path = tmp_path / "long.csv"
    voltages = np.random.default_rng(0).normal(size=(ROWS, 2)).tolist()
    rows = (f"{4 * row},{i:.6f},{q:.6f}\n" for row, (i, q) in enumerate(voltages))
    path.write_text("delay (ns),I (V),Q (V)\n" + "".join(rows))

    def ours():
        assert len(read_record(path, axis="time").y) == ROWS

    seconds, peer = side_by_side(
        ours, lambda: np.loadtxt(path, delimiter=",", skiprows=1), rounds=5
    )
    detail = f"{seconds:.2f} s, {peer:.2f} s"
    report("Reading a million rows, over numpy.loadtxt", seconds / peer, at_most=3, detail=detail)
