"""The manual's examples run, its links lead somewhere, and its API page is complete."""

import inspect
import re
import shlex
import sys
import tomllib
from dataclasses import fields
from pathlib import Path
from types import ModuleType

import pytest
from click.testing import CliRunner

import eigencal as ec
from eigencal import cli
from eigencal.cli import demo as _demo
from eigencal.io.runfile import schema as _run_schema

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
QUBIT_TUTORIAL, SIMULATOR_TUTORIAL = "qubit-tutorial.md", "simulator-tutorial.md"


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    """Each is padded, so that an error gives its line in the page."""
    text = read(page)
    return [
        "\n" * text.count("\n", 0, match.start(2)) + match[2]
        for match in FENCE.finditer(text)
        if match[1] == language
    ]


def each_page(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


@pytest.fixture
def run_python(tmp_path, monkeypatch):
    """Runs a page in an empty folder, as a module, so that what it defines can be pickled."""
    monkeypatch.chdir(tmp_path)
    module = ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)

    def run(page):
        for block in blocks(page, "python"):
            exec(compile(block, ROOT / "docs" / page, "exec"), vars(module))
        return module

    return run


@each_page(page for page in PAGES if blocks(page, "python") and "tutorial" not in page.name)
def test_the_python_examples_run(page, run_python):
    Path("demo-results").mkdir()
    for name, content in _demo.simulate_files().items():
        Path("demo-results", name).write_bytes(content)
    run_python(page)


def test_the_qubit_tutorial_finds_the_truth(run_python):
    (run_file,) = blocks(QUBIT_TUTORIAL, "toml")
    Path("qubit.toml").write_text(run_file, encoding="utf-8")
    for command in blocks(QUBIT_TUTORIAL, "sh"):
        # Reports are slow to draw, and have their own tests.
        done = CliRunner().invoke(cli.main, [*shlex.split(command)[1:], "--no-report"])
        assert done.exit_code == 0, done.output
    found = run_python(QUBIT_TUTORIAL).fit.summary()["parameters"]
    for name, truth in {"f01": _demo.DEVICE.f01, "t2_1": 2 * _demo.DEVICE.t2_1}.items():
        assert abs(found[name]["mean"] - truth) < 3 * found[name]["sd"]


def test_the_simulator_tutorial_shows_what_it_says(run_python):
    page = run_python(SIMULATOR_TUTORIAL)
    assert page.white.summary()["converged"]
    assert any("correlated" in warning for warning in page.white.summary()["warnings"])
    assert page.fit.summary()["warnings"] == []
    lifetime = page.fit.draws["lifetime"]
    assert lifetime.std() > 2 * page.white.draws["lifetime"].std()
    assert abs(lifetime.mean() - 12) < 3 * lifetime.std()


@each_page(page for page in PAGES if blocks(page, "toml"))
def test_the_toml_examples_parse(page, tmp_path):
    for block in blocks(page, "toml"):
        if {"device", "experiment"} <= tomllib.loads(block).keys():
            (tmp_path / "run.toml").write_text(block, encoding="utf-8")
            assert _run_schema.parse_run_file(tmp_path / "run.toml").experiment


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@each_page(PAGES)
def test_the_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", read(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in read(PAGES[0])] == []


def public_names():
    modules = [ec, ec.jit, ec.kernels, ec.quantum, ec.samplers]
    names = {
        f"{module.__name__.replace('eigencal', 'ec')}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }
    members = [*dir(ec.Fit), *(field.name for field in fields(ec.Fit))]
    return names | {
        f"fit.{name}": getattr(ec.Fit, name, None) for name in members if name[0] != "_"
    }


def test_the_api_page_has_every_public_name_and_no_other():
    listed = set(re.findall(r"^(?:\||##) `((?:ec|fit)\.[\w.]+)", read("api.md"), re.MULTILINE))
    assert listed - {"ec.jit"} == set(public_names()) - {"ec.jit"}
    for command in cli.main.commands:
        assert f"| `eigencal {command}" in read("api.md")


def test_the_api_page_has_the_real_arguments():
    names = public_names()
    for name, listed in re.findall(r"^\| `([\w.]+)\((.*?)\)`", read("api.md"), re.MULTILINE):
        real = [k for k in inspect.signature(names[name]).parameters if k != "self" and k[0] != "_"]
        assert re.findall(r"\w+", listed) == real, name


def test_every_key_of_a_run_file_is_documented():
    keys = {key for each in _run_schema.Section.__subclasses__() for key in each.__struct_fields__}
    assert keys - set(re.findall(r"`\[*(\w+)\]*`", read("run-files.md"))) == set()
