"""The chip's page, and its test of whether a value moved."""

import html
import json
import re
import shutil
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest

from eigencal.report.chip import ChipFit, chip_page
from eigencal.report.stability import stability

MARKUP = "<img src=x onerror=alert(1)>"


def entry(median, below=1.96, above=1.96):
    return {"low": median - below, "median": median, "high": median + above, "unit": "us"}


def repeats(qubit, medians, verdicts=None, hours=None):
    return [
        ChipFit(
            file=f"night/{'a_long_name_' * 8}{number}.h5",
            qubit=qubit,
            transition=0,
            time=hours and datetime(2025, 1, 1) + timedelta(hours=hours[number]),
            verdict=verdicts[number] if verdicts else "good",
            parameters=dict.fromkeys(["t1_1", "stretch", "detuning", "splitting"], entry(median)),
            notices=[{"code": "misfit", "level": "note", "text": MARKUP * 9}],
            error="",
            link=f"{number}/{qubit}/report.html",
        )
        for number, median in enumerate(medians)
    ]


def chip():
    return [
        *repeats("q10", [50] * 40),
        *repeats("q2", [50, 51, 50]),
        *repeats("q3", [70, 50, 30], hours=[9, 5, 0]),
        *repeats(MARKUP, [50, 50], ["good", "check"]),
        *repeats("q5", [50, 51, 900], ["good", "good", "failed"]),
        ChipFit(MARKUP, None, 0, None, "failed", {}, [], "It is damaged.", ""),
    ]


def test_symmetric_intervals_give_the_textbook_test():
    medians, sds = np.array([1.0, 2.5, 0.2, 4.0]), np.array([0.5, 1.0, 0.8, 2.0])
    mean = np.average(medians, weights=sds**-2)
    found = stability([entry(m, 1.96 * s, 1.96 * s) for m, s in zip(medians, sds, strict=True)])
    assert found.common == pytest.approx(mean)
    assert found.chi_squared == pytest.approx(np.sum(((medians - mean) / sds) ** 2), rel=1e-4)


def test_the_arm_that_faces_the_other_repeats_decides():
    assert not stability([entry(10, 1, 30), entry(30), entry(31)]).moved
    assert stability([entry(50, 1, 300), entry(30), entry(31)]).moved
    assert stability([entry(1, 0, 0), entry(2)]) is None


def test_skewed_intervals_of_a_steady_value_raise_few_alarms():
    reach = np.exp(1.96 * 0.4)
    nights = 50 * np.exp(0.4 * np.random.default_rng(0).standard_normal((400, 5)))
    found = [stability([entry(m, m - m / reach, m * reach - m) for m in each]) for each in nights]
    assert np.mean([each.moved for each in found]) < 0.025


def test_the_worst_come_first_with_their_latest_usable_values():
    table = re.search(r'id="qubits".*?<tbody>(.*?)</tbody>', chip_page(chip(), "t1"), re.DOTALL)[1]
    rows = [
        [html.unescape(re.sub("<small>.*|<.*?>", "", cell)) for cell in row.split("</td>")]
        for row in table.strip().splitlines()
    ]
    assert [(*row[:3], row[6][:4]) for row in rows] == [
        ("q5", "failed", "51.0", "no"),
        (MARKUP, "check", "50.0", "no"),
        ("q3", "good", "70.0", "t1_1"),
        ("q2", "good", "50.0", "no"),
        ("q10", "good", "50.0", "no"),
    ]


# The page runs no script, so another one holds it in a frame and measures it.
MEASURE = """<iframe style="width: 1280px; height: 800px; border: 0" srcdoc="%s" onload="
const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
all('details').forEach(each => each.open = true);
const box = each => each.getBoundingClientRect();
const out = (a, b) => a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom;
document.body.textContent = JSON.stringify({
  scrolls: all('html, .wide').filter(each => each.scrollWidth > each.clientWidth).length,
  clipped: all('svg text, svg a').filter(each => out(box(each), box(each.closest('svg')))).length,
  plots: all('svg').filter(each => box(each).width > 300 && box(each).height > 100).length,
  images: page.images.length,
  table_in_view: box(page.getElementById('qubits')).bottom < 800,
})"></iframe>"""


def test_a_browser_shows_it_whole_at_a_laptops_width(tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if browser is None:
        pytest.skip("There is no browser.")
    holder = tmp_path / "holder.html"
    framed = MEASURE % html.escape(chip_page(chip(), "t1"))
    holder.write_text(f'<meta charset="utf-8"><body>{framed}', encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [browser, *options, "--dump-dom", holder.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = json.loads(re.search(r"<body>(\{.*\})", shown)[1])
    assert found == {"scrolls": 0, "clipped": 0, "plots": 20, "images": 0, "table_in_view": True}
