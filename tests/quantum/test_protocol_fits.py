"""Fits of every protocol, and the warnings that a fringe calls for."""

import five_records
import numpy as np
import pytest
from simulated import assert_recovers, edit

import eigencal as ec
from eigencal.io.runfile.reader import read_run_file
from eigencal.quantum import T1, Delay, Echo, Pulse, PulseSequence, Rabi, Ramsey, Transmon
from eigencal.quantum.frequencies import of_alias

KNOWN = {"f01": 5000.0, "f12_minus": 4749.9, "f12_plus": 4750.1}
KNOWN |= {"t1_1": 60, "t1_2": 35, "t2_1": 25, "t2_2": 12}
DEVICE = Transmon(**KNOWN)


def measure(protocol, x, seed=0):
    populations = protocol.populations(DEVICE, x).T
    return np.random.default_rng(seed).multinomial(1000, populations).T[:3] / 1000


def section(folder, protocol, x, scale=1.0, extra=""):
    name, kind = protocol.default_name(), type(protocol).__name__.lower()
    header = ("amplitude" if kind == "rabi" else "delay (us)") + ",p0,p1,p2"
    table = np.column_stack([scale * x, *measure(protocol, x, len(x))])
    np.savetxt(folder / f"{name}.csv", table, delimiter=",", header=header, comments="")
    extra += '\nprepare_drive = "5 GHz"' * protocol.transition
    return (
        f'[[experiment]]\nprotocol = "{kind}"\ntransition = {protocol.transition}\nshots = 1000\n'
        f'file = "{name}.csv"\ndrive = "{protocol.drive} MHz"\npi_time = "100 ns"\n{extra}\n'
    )


def run_file(folder, *parts):
    (folder / "run.toml").write_text("\n".join(["[device]", *parts]))
    return folder / "run.toml"


@pytest.fixture
def joint(tmp_path):
    return run_file(
        tmp_path,
        *(f'{key} = ["2 us", "200 us"]' for key in ("t1_1", "t1_2", "t2_1", "t2_2")),
        *(f'{key} = ["4749 MHz", "4751 MHz"]' for key in ("f12_minus", "f12_plus")),
        section(tmp_path, T1(0, 5000.0, 0.1), np.linspace(0, 200, 60)),
        section(tmp_path, T1(1, 4750.0, 0.1, 5000.0), np.linspace(0, 150, 61)),
        section(tmp_path, Echo(0, 5000.0, 0.1), np.linspace(0, 80, 62)),
        section(tmp_path, Ramsey(1, 4749.0, 0.1, 5000.0), np.linspace(0, 10, 150)),
        section(
            tmp_path, Rabi(0, 5000.0, 0.1), np.linspace(-2, 2, 63), 0.3, "pi_amplitude = [0.1, 1]"
        ),
    )


def test_a_joint_fit_frees_the_lifetimes(tmp_path):
    path = run_file(
        tmp_path,
        *(f'{key} = ["2 us", "200 us"]' for key in ("t1_1", "t1_2", "t2_1")),
        section(tmp_path, T1(1, 4750.0, 0.1, 5000.0), np.linspace(0, 150, 41)),
        section(tmp_path, T1(0, 5000.0, 0.1), np.linspace(0, 200, 40)),
        section(tmp_path, Echo(0, 5000.0, 0.1), np.linspace(0, 80, 32)),
    )
    truth = {key: KNOWN[key] for key in ("t1_1", "t1_2", "t2_1")}
    assert_recovers(ec.run(path, seed=1), truth | {"t2echo_1": 1 / (1 / 120 + 1 / 25)})


def test_five_records_fix_all_seven_parameters():
    fit = ec.calibrate(five_records.experiments(), five_records.PRIORS, seed=1)
    assert_recovers(fit, five_records.TRUTH)
    assert fit.summary()["converged"] and fit.summary()["sampler"]["draws"] < 5000


def test_rabi_finds_the_amplitude_of_a_pi_pulse(tmp_path):
    rabi, x = Rabi(0, 5000.0, 0.1), np.linspace(-2, 2, 63)
    path = run_file(
        tmp_path, 't1_1 = "60 us"', section(tmp_path, rabi, x, 0.3, "pi_amplitude = [0.1, 1]")
    )
    fit = ec.run(path, seed=1)
    assert_recovers(fit, {"pi_amplitude": 0.3})
    fit.save(tmp_path / "fit.nc")
    assert ec.load(tmp_path / "fit.nc").summary() == fit.summary()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("pi_amplitude = [0.1, 1]", "", '"pi_amplitude" is missing'),
        ("[0.1, 1]", "[-1, 1]", "pi_amplitude: expected positive"),
        ("[0.1, 1]", '0.3\ntime_unit = "ns"', '"time_unit" has no meaning'),
        ('"t1"', '"t1"\npi_amplitude = 1', '"pi_amplitude" has no meaning'),
        ("t1_2 =", "#", '"t1_2" is missing'),
        ("t2_1 =", "#", '"t2_1" is missing'),
        ("f12_plus =", "#", '"f12_plus" is missing'),
        ("[device]", '[device]\ncharge_dispersion_01 = "-1 kHz"', "0 or more"),
    ],
)
def test_keys_must_suit_the_protocols(joint, old, new, cause):
    with pytest.raises(ec.InputError, match=cause):
        read_run_file(edit(joint, old, new))


def test_a_short_real_t1_record_with_bad_rows(shared, tmp_path):
    path = run_file(
        tmp_path,
        't1_1 = ["10 us", "1 ms"]\n[[experiment]]\nprotocol = "t1"\nshots = 1000',
        f'file = "{shared}/data/qudit/t1_01.csv"\ndrive = "3445.495 MHz"\npi_time = "152 ns"',
    )
    fit = ec.run(path, seed=1)
    assert_recovers(fit, {"t1_1": 199}, sds=2)
    assert fit.summary()["parameters"]["t1_1"]["sd"] < 50
    assert fit.summary()["experiments"]["t1_01"]["bad_rows"][:6] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("noise_model", ["device", "gp"])
def test_a_users_sequence_is_fitted_and_saved(tmp_path, noise_model):
    half, flip = Pulse(0.05, 5000.0, 5 * np.pi), Pulse(0.1, 5000.0, quadrature=5 * np.pi)
    edge, t = Delay(5000.0, 0.25), np.linspace(0, 80, 50)
    sequence = PulseSequence([half, edge, flip, Delay(5000.0, 0.5), flip, edge, half])
    record = ec.quantum.experiment(sequence, t, measure(sequence, t)[1], noise_model=noise_model)
    fit = ec.calibrate(record, KNOWN | {"t2_1": ec.Uniform(2, 200)}, seed=1)
    assert_recovers(fit, {"t2_1": 25})
    fit.save(tmp_path / "fit.nc")
    assert ec.load(tmp_path / "fit.nc")._result.problem.models == fit._result.problem.models


def ramsey_summary(drives, t, priors, transition=0, pi_time=0.02):
    records = []
    for seed, drive in enumerate(drives):
        ramsey = Ramsey(transition, drive, pi_time, 5000.0 if transition else None)
        measured = measure(ramsey, t, seed)
        records.append(ec.quantum.experiment(ramsey, t, measured, shots=1000, name=f"r{seed}"))
    return ec.calibrate(records, KNOWN | priors, seed=1).summary()


def test_one_drive_leaves_two_candidates_and_a_second_settles_it():
    t, priors = np.linspace(0, 5, 100), {"f01": ec.Uniform(4997, 5002)}
    one = ramsey_summary([4999.0], t, priors)
    assert one["candidates"].keys() == {"f01"}
    assert sorted(one["candidates"]["f01"]) == pytest.approx([4998, 5000], abs=0.02)
    assert sum("not its sign" in each for each in one["warnings"]) == 1
    assert not any("rival" in each for each in one["warnings"])
    assert one["parameters"]["detuning"]["mean"] == pytest.approx(1, abs=0.02)

    two = ramsey_summary([4999.0, 5000.6], t, priors)
    assert not two["candidates"]
    assert not any("sign" in each or "alias" in each for each in two["warnings"])
    assert two["parameters"]["f01"]["mean"] == pytest.approx(5000, abs=0.01)
    assert two["parameters"]["r1.detuning"]["mean"] == pytest.approx(0.6, abs=0.01)
    assert two["parameters"]["r1.detuning"]["unit"] == "MHz"
    assert not {"detuning", "t2star_1"} & two["parameters"].keys()


def test_both_parities_are_mirrored():
    priors = dict.fromkeys(["f12_minus", "f12_plus"], ec.Uniform(4747, 4751))
    summary = ramsey_summary([4749.0], np.linspace(0, 10, 120), priors, transition=1)
    assert sorted(summary["candidates"]["f12_minus"]) == pytest.approx([4747.9, 4749.9], abs=0.01)
    assert not any("rival" in each for each in summary["warnings"])


def test_a_coarse_fringe_warns_of_aliases():
    summary = ramsey_summary([4999.0], 0.3 * np.arange(60), {"f01": ec.Uniform(4999, 5000.5)})
    assert not summary["candidates"]
    assert any("alias" in each and "2.33" in each for each in summary["warnings"])


def alias_warning(*arguments, **options):
    return next((each.text for each in of_alias(*arguments, **options)), None)


def test_aliases_follow_the_finest_common_step():
    even = 0.1 * np.arange(50)
    assert alias_warning(1.9, even) is None
    assert "7 or 13 MHz" in alias_warning(3, even[::-1].repeat(2))
    assert "past the sampling limit" in alias_warning(7, even)
    assert "7 or 13 MHz" in alias_warning(3, np.cumsum([0.2, 0.3] * 20))
    assert alias_warning(3, np.random.default_rng(0).uniform(0, 20, 50)) is None
    assert alias_warning(3, np.zeros(3)) is None
    assert "steps of 0.1 us cannot" in alias_warning(3, even)
    assert "steps of 0.1 cannot" in alias_warning(3, even, of_amplitude=True)
