import numpy as np
import pytest
from simulated import edit, write_run

import eigencal as ec
from eigencal.io.runfile.reader import read_run_file

GP = 'model = "gp"\nrank = 20\nnoise_precision = [1, 1e4]\nsigma_precision = 400\ntau = "500 ns"'


@pytest.fixture
def path(tmp_path):
    return write_run(tmp_path, noise=GP)


def test_values_are_fixed_and_pairs_and_tables_are_priors(path):
    edit(path, '["4999 MHz", "5001 MHz"]', '{mean = "5 GHz", sd = "500 kHz"}')
    problem, sampler = read_run_file(path)
    assert problem.priors["f01"] == ec.Normal(5000, 0.5)
    assert problem.priors["t2_1"] == ec.Uniform(2, 60)
    assert problem.priors["t1_1"] == 150
    experiment = problem.experiments["ramsey12"]
    assert experiment.discrepancy == ec.kernels.Exponential(sigma=0.05, tau=0.5)
    assert experiment.noise == ec.UniformPrecision(1, 1e4)
    assert sampler == ec.samplers.Adaptive()


def test_each_transition_uses_its_own_two_levels(path):
    table = np.loadtxt(path.with_name("ramsey12.csv"), delimiter=",", skiprows=1)
    np.testing.assert_array_equal(read_run_file(path)[0].experiments["ramsey12"].y, table.T[2:])


def test_start_and_stop_include_both_ends(path):
    edit(path, "shots", 'start = "75 ns"\nstop = "0.15 us"\nshots')
    edit(path, "rank = 20", "rank = 2")
    assert read_run_file(path)[0].experiments["ramsey01"].t.tolist() == [0.075, 0.1, 0.125, 0.15]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(path, encoding):
    expected = read_run_file(path)[0].priors
    path.write_bytes(path.read_text().replace(" us", " µs").replace("\n", "\r\n").encode(encoding))
    assert read_run_file(path)[0].priors == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rank = 20", "rnak = 20", r'\[noise\]: unknown key "rnak". Did you mean "rank"'),
        ("shots", "colour = 1\nshots", r'\[experiment 1\]: unknown key "colour"'),
        ("[noise]", "[nosie]", "nosie"),
        ('t1_1 = "150 us"', "", '"t1_1" is missing'),
        ('drive = "4999 MHz"', "", '"drive" is missing'),
        ('prepare_drive = "5000 MHz"', "", "prepare_drive"),
        ('"150 us"', '"150 MHz"', "t1_1"),
        ('"150 us"', "150", "t1_1"),
        ('"150 us"', '"-150 us"', "t1_1"),
        ('"2 us", "60 us"', '"60 us", "2 us"', "t2_1.*empty"),
        ('"2 us", "60 us"', '"2 us"', "pair"),
        ('f12_minus = ["4749 MHz", "4751 MHz"]', 'f12_minus = "4.8 GHz"', "empty"),
        ("rank = 20", "rank = 201", "rank"),
        ("rank = 20", "rank = 2.5", "rank"),
        ("[1, 1e4]", "[nan, 1e4]", "noise_precision"),
        ('"gp"', '"pink"', "pink"),
        ('"gp"', '"white"', "no meaning"),
        ("ramsey01.csv", "absent.csv", "absent.csv"),
        ('"ramsey12"', '"ramsey01"', "Two experiments"),
        ("shots = 1000", "shots = 0", "shots"),
        ("shots", 'start = "1 ms"\nshots', "no delay"),
        ("transition = 0", "transition = 2", "transition"),
        ("[device]", '[device]\ndephasing = "total"', "dephasing"),
        ("[device]", "[sampler]\nthin = 2\n[device]", "thin"),
        ("[device]", '[sampler]\nkind = "published"\n[device]', "width"),
        ("[device]", "[device", "not valid TOML"),
    ],
)
def test_bad_input_names_its_cause(path, old, new, cause):
    with pytest.raises(ec.InputError, match=cause):
        ec.run(edit(path, old, new))


def test_a_name_in_an_unknown_code_page_is_refused(path):
    path.write_bytes(path.read_text().replace('"ramsey01"', '"кубит"').encode("cp1251"))
    with pytest.raises(ec.InputError, match="Save it as UTF-8"):
        read_run_file(path)


def test_a_width_serves_each_sampled_pi_amplitude(tmp_path):
    (tmp_path / "rabi.csv").write_text("amplitude,p1\n0.1,0.1\n0.2,0.3\n0.3,0.6\n")
    text = """
        device = {t1_1 = "50 us"}
        noise = {model = "white", noise_precision = 100}
        sampler = {kind = "published", widths = {pi_amplitude = 0.01}}
    """
    for name, amplitude in {"a": [0.1, 1], "b": 0.5, "c": [0.2, 1]}.items():
        text += f"""
            [[experiment]]
            name = "{name}"
            protocol = "rabi"
            file = "rabi.csv"
            drive = "5 GHz"
            pi_time = "40 ns"
            pi_amplitude = {amplitude}
        """
    (tmp_path / "run.toml").write_text(text)
    _, sampler = read_run_file(tmp_path / "run.toml")
    assert sampler.widths == {"a.pi_amplitude": 0.01, "c.pi_amplitude": 0.01}
