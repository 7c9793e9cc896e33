import base64
import io
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.text import Text
from own_analyses import FRINGE, T, drifting_fringe
from scipy import stats
from simulated import DECAY_PRIORS, decay, decay_record, edit, write_run

import eigencal as ec
from eigencal.cli import main
from eigencal.report import page as _page
from eigencal.report import records as _records
from eigencal.report.figure import SheetFigure
from eigencal.report.picture import picture
from eigencal.report.sheet import Scale, Sheet
from eigencal.report.table import estimate

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

AWKWARD = "_$\\x{$<b>&\x1b量"
SHORT = ec.samplers.Adaptive(max_draws=200)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def report(fit, folder):
    fit.save_report(folder / "report.html")
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert "could not be drawn" not in page.text
    return page


def picture_at(source):
    kind, content = source.split(",")
    assert kind == "data:image/svg+xml;base64"
    return ElementTree.fromstring(base64.b64decode(content))


def words(figure):
    figure.savefig(io.BytesIO(), format="rgba", dpi=30)
    return [each.get_text() for each in figure.findobj(Text)]


def with_draws(fit, change):
    return replace(fit, draws={name: change(each) for name, each in fit.draws.items()})


@pytest.fixture(scope="module")
def fit():
    experiment = ec.Experiment(decay, *decay_record(), ec.kernels.Exponential(), 30, name=AWKWARD)
    priors = dict(zip([AWKWARD, "lifetime"], DECAY_PRIORS.values(), strict=True))
    return ec.calibrate(experiment, priors, seed=1, sampler=SHORT)


def test_the_page_is_self_contained_and_users_text_stays_text(fit, tmp_path):
    summary, markup = fit.summary(), "</title><script>1</script>$a$"
    summary |= {"title": markup, "notices": [{"level": "note", "text": f"Beware {markup}"}]}
    summary["priors"] = {markup: {"distribution": "Uniform", "low": 0.0, "high": 2.5}}
    summary["candidates"] = {markup: [4999.5, 5000.25]}
    summary["parameters"]["lifetime"]["unit"] = markup
    marked = replace(fit, _result=replace(fit._result, summary=summary))
    page = report(marked, tmp_path)
    assert len(page.sources) == 7
    pictures = [picture_at(each) for each in page.sources]
    assert {each.tag.partition("}")[2] for one in pictures for each in one.iter()} == {
        "svg",
        "g",
        "path",
        "text",
        "tspan",
    }
    assert any(markup[:4] in words for one in pictures for words in one.itertext())
    order = [
        "Results",
        "lifetime",
        f"Beware {markup}",
        "Data",
        "Nuisance values",
        ".noise",
        "Priors",
    ]
    assert sorted(order, key=page.text.index) == order and "details" in page.tags
    assert "low 0, high 2.5" in page.text and "4999.5 or 5000.25" in page.text
    for each in (page, Page(marked._repr_html_())):
        assert not each.tags & {"script", "b", "link"}
        assert "_$\\x{$<b>&\\x1b量" in each.text


@pytest.mark.parametrize("log", [False, True])
def test_the_picture_puts_marks_and_ticks_where_matplotlib_does(log):
    sheet = Sheet(3.0)
    panel = sheet.panel(1.0, 0.5, 6.0, 2.0)
    x, y = np.random.default_rng(0).lognormal(0, 2, (2, 20))
    panel.add("dots", x, y)
    panel.across, panel.up = Scale(log=log), Scale(log=log)
    figure, drawn = SheetFigure(sheet), ElementTree.fromstring(picture(sheet, "dots"))
    words(figure)
    (dots,) = drawn.findall(".//svg/path")
    places = np.reshape(re.findall(r"(-?\d+) (-?\d+)h", dots.get("d")), (-1, 2)).astype(float)
    expected = figure.axes[0].transData.transform(np.column_stack([x, y])) / figure.dpi
    np.testing.assert_allclose(places * [1e-3, -1e-3] + [1.0, 2.5], expected, atol=1e-3)
    labels = [*figure.axes[0].get_xticklabels(), *figure.axes[0].get_yticklabels()]
    assert list(drawn.itertext()) == [each.get_text() for each in labels]


@pytest.mark.parametrize(
    ("value", "sd"), [(6518.713, 1e-3), (-6518713000, 1e3), (1e-9, 1e-13), (1e6, 1e5), (1, 1e-16)]
)
def test_numbers_of_any_scale_stay_apart_and_on_the_sheet(fit, value, sd):
    generator = np.random.default_rng(0)
    scaled = with_draws(fit, lambda each: generator.normal(value, sd, each.shape))
    for figure in (scaled.plot_densities(), scaled.plot_pairs(list(fit.draws)[:3])):
        figure.canvas.draw()
        shown = [k for each in figure.axes for k in (each.xaxis, each.yaxis) if k.get_visible()]
        assert all(len({k.get_text() for k in axis.get_ticklabels()}) > 1 for axis in shown)
        texts = [k for axis in shown for k in (*axis.get_ticklabels(), axis.label) if k.get_text()]
        boxes = [each.get_window_extent() for each in texts]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


def test_labels_stay_text_whatever_the_settings(fit):
    with matplotlib.rc_context({"text.usetex": True, "figure.autolayout": True}):
        figure = fit.plot_densities(AWKWARD, others={"_$\\b$": fit}, label="gp")
        assert {"_$\\x{$<b>&\\x1b\\u91cf", "_$\\b$", "gp"} <= set(words(figure))


def test_a_density_is_the_known_one(fit):
    normal = with_draws(fit, lambda _: np.random.default_rng(0).normal(5e3, 1e-3, (4, 5000)))
    x, density = normal.plot_densities("lifetime").axes[0].lines[0].get_data()
    assert density == pytest.approx(stats.norm.pdf(x, 5e3, 1e-3), abs=20)  # The peak is 399.


def test_pair_regions_hold_what_they_claim():
    from eigencal.report.smoothing import Span, surface

    covariance = np.array([[1, 0.9], [0.9, 1]])
    x, y = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 20_000).T
    across, up, below = surface(x, y, Span.of(x), Span.of(y))
    nodes = np.dstack(np.meshgrid(across, up))
    mass = stats.multivariate_normal([0, 0], covariance).pdf(nodes)
    assert mass[below > 0.32].sum() / mass.sum() == pytest.approx(0.68, abs=0.04)


def test_the_band_holds_new_data_and_the_eigenvalues_are_the_kernels(fit):
    (t, _), draws = decay_record(), fit._result.draws_of(AWKWARD)
    y = np.array([decay_record(seed=seed)[1] for seed in range(1, 20)])
    noise_model = fit._result.problem.noise_models[AWKWARD]
    x, (mean,), (variance,) = _records.band(noise_model, draws, np.arange(len(t)))
    sd = variance**0.5
    assert np.std((y - np.interp(t, x, mean)) / np.interp(t, x, sd)) == pytest.approx(0.95, abs=0.2)
    matrix = ec.kernels.Exponential(*draws.typical().alphas[0, 1:]).matrix(t)
    kept = fit.plot_eigenvalues().axes[0].lines[0].get_ydata()
    assert kept == pytest.approx(np.linalg.eigvalsh(matrix)[::-1][:30], rel=1e-5)


def test_a_loaded_function_and_one_draw_leave_out_what_they_lack(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    page = report(with_draws(ec.load(tmp_path / "fit.nc"), lambda each: each[:1, :1]), tmp_path)
    assert "no band" in page.text and "no residuals" in page.text
    assert len(page.sources) == 5


def test_constant_draws_are_points(fit):
    constant = with_draws(fit, lambda each: np.full_like(each, each[0, 0]))
    figure = constant.plot_pairs([AWKWARD, "lifetime"], others=[fit])
    assert "fit 2" in words(figure)
    assert set(figure.axes[0].lines[0].get_ydata()) == {fit.draws["lifetime"][0, 0]}


def test_several_series_on_a_plane_with_errors():
    def plane(t, theta):
        return np.outer([1, 2], t @ theta)

    generator = np.random.default_rng(0)
    t = generator.random((30, 2))
    y = plane(t, np.array([1.0, 2.0])) + generator.normal(0, 0.1, (2, 30))
    experiment = ec.Experiment(plane, t, y, noise=0, errors=np.full(y.shape, 0.1))
    priors = {"a": ec.Normal(0, 5), "b": ec.Normal(0, 5)}
    fit = ec.calibrate(experiment, priors, seed=1, sampler=SHORT)
    figure = fit.plot_data()
    assert {"point", "y[1]"} <= set(words(figure))
    assert len(figure.axes[0].collections) == 2
    assert "nothing is truncated" in words(fit.plot_eigenvalues())[0]


def test_a_complex_record_names_its_parts_and_whole_numbers_keep_their_band():
    def turning(n, size, ratio):
        return size * (-ratio) ** n * (1 + 2j)

    n, generator = np.arange(30.0), np.random.default_rng(0)
    y = turning(n, 1.0, 0.9) + generator.normal(0, 0.05, (30, 2)) @ [1, 1j]
    priors = {"size": ec.Uniform(0, 2), "ratio": ec.Uniform(0.5, 1)}
    figure = ec.calibrate(ec.Experiment(turning, n, y), priors, seed=1, sampler=SHORT).plot_data()
    assert {"Re y", "Im y"} <= set(words(figure))
    x, imaginary = figure.axes[0].lines[-1].get_data()
    assert imaginary == pytest.approx(2 * (-0.9) ** x, abs=0.1)


def test_a_device_fit_marks_its_bad_row_and_tracks_its_drift(tmp_path):
    path = write_run(tmp_path, noise='model = "device"', points=100)
    record = sorted(tmp_path.glob("*.csv"))[0]
    lines = record.read_text().splitlines()
    delay, lower, *_ = lines[-95].split(",")
    lines[-95] = f"{delay},{int(float(lower) < 0.5)},{int(float(lower) >= 0.5)},0"
    record.write_text("\n".join(lines))
    fit = ec.run(edit(path, "[device]", "[sampler]\nmax_draws = 200\n[device]"), seed=1)
    (crosses,) = [each for each in fit.plot_data().axes[0].lines if each.get_marker() == "x"]
    assert crosses.get_xdata() == pytest.approx([float(delay)])
    assert words(fit.plot_drift()).count("drift (kHz)") == 2
    name = next(iter(fit.summary()["experiments"]))
    residuals = np.abs(np.atleast_2d(fit.residuals(name)))
    assert np.abs(fit.plot_residuals().axes[0].get_ylim()).max() < 1.5 * max(
        3, np.delete(residuals, 5, axis=1).max()
    )
    assert not any("noise" in each for each in words(fit.plot_pairs()))


def test_a_users_analysis_keeps_its_own_units_and_nuisances(tmp_path):
    priors = FRINGE.priors | {"f": ec.Uniform(1e-4, 2e-3), "lifetime": ec.LogUniform(1e3, 1e5)}
    in_ns = replace(FRINGE, priors=priors, sweep="ns", results={"f": "GHz"})
    fit = ec.fit(1e3 * T, drifting_fringe(0), in_ns, shots=2000, seed=1)
    figure = fit.plot_drift()
    assert "drift (GHz)" in words(figure) and "sweep (ns)" in words(fit.plot_data())
    assert 1e-6 < np.std(figure.axes[0].lines[0].get_ydata()) < 5e-6  # Simulated with 3 kHz.
    assert all("not asked for" in each for each in (repr(fit), report(fit, tmp_path).text))


def test_a_band_over_integers_is_drawn_only_at_integers():
    def alternating(n, size):
        return size * (n % 2 == 0)

    n = np.arange(0, 60, 3)
    y = alternating(n, 1.0) + np.random.default_rng(0).normal(0, 0.05, 20)
    experiment = ec.Experiment(alternating, n, y)
    fit = ec.calibrate(experiment, {"size": ec.Uniform(0, 2)}, seed=1, sampler=SHORT)
    assert list(fit.plot_data().axes[0].lines[-1].get_xdata()) == list(range(58))


def test_thinning_loses_no_peak():
    values = np.random.default_rng(0).normal(size=100_001)
    values[[3, 50_000, -1]] = 9
    shown = _records._peaks(values)
    assert len(shown) <= 2000 and {3, 50_000, 100_000} <= set(shown)


def test_threads_draw_the_same_and_leave_the_settings_alone(fit):
    before = matplotlib.rcParams.copy()
    with ThreadPoolExecutor(3) as pool:
        pictures = set(pool.map(lambda _: fit.plot_traces()._repr_png_()[0], range(3)))
    assert len(pictures) == 1
    assert dict.items(before) == dict.items(matplotlib.rcParams)


def test_matplotlib_waits_until_asked_and_pyplot_for_ever(tmp_path):
    code = (
        "import sys, eigencal.cli; assert 'matplotlib' not in sys.modules;"
        "import numpy as np; t = np.linspace(0, 9, 40); y = np.exp(-t / 2) + np.cos(t**3) / 99;"
        "fit = eigencal.fit(t, y, 't1', seed=0); fit.save_report(sys.argv[1]);"
        "assert 'matplotlib' not in sys.modules; fit.plot_data()._repr_png_();"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "report.html"], check=True)


def test_bad_choices_are_named(fit):
    with pytest.raises(ec.InputError, match="lifetime"):
        fit.plot_traces(["lifetme"])
    with pytest.raises(ec.InputError, match="same label"):
        fit.plot_densities(others={"a": fit}, label="a")
    with pytest.raises(ec.InputError, match="others"):
        fit.plot_pairs(others=[1])


@pytest.mark.parametrize("flags", [[], ["--no-report"]])
def test_a_failed_or_skipped_report_leaves_the_fit_and_no_stale_page(tmp_path, monkeypatch, flags):
    monkeypatch.setattr(_page, "page", lambda fit: 1 / 0)
    out = tmp_path / "out"
    out.mkdir()
    (out / "report.html").write_text("Of an earlier fit. <footer>eigencal 0.2.0</footer>")
    result = CliRunner().invoke(main, ["fit", str(write_run(tmp_path)), "--out", str(out), *flags])
    assert result.exit_code == 0
    assert ("report.html is not written" in result.stderr) == (not flags)
    assert {each.name for each in out.iterdir()} == {"posterior.nc", "summary.json"}


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((5.04, 8.71, 22.3), ("8.7", "5.0 to 22.3")),
        ((3445.48751, 3445.48904, 3445.4938), ("3445.4890", "3445.4875 to 3445.4938")),
        ((0.00123, 2.04, 41.0), ("2.0", "0.0012 to 41.0")),
        ((-41.0, -2.04, -0.00123), ("-2.0", "-41.0 to -0.0012")),
    ],
)
def test_a_skewed_estimate_shows_its_median_and_both_ends(numbers, shown):
    assert estimate(dict(zip(("low", "median", "high"), numbers, strict=True))) == shown
