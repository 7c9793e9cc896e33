import ctypes
import pickle
from dataclasses import FrozenInstanceError, replace
from math import inf, nan

import numpy as np
import pytest

from eigencal import InputError
from eigencal.native import cpp
from eigencal.quantum import Ramsey, Transmon
from eigencal.quantum.model import TransmonModel

VALUES = {"t2_2": 18.9, "f12_plus": 3240.399, "t1_1": 258.39, "f01": 3448.646}
VALUES |= {"t2_1": 20.7, "f12_minus": 3240.1, "t1_2": 100.79}
DEVICE = Transmon(**VALUES)
RAMSEY = Ramsey(1, 3239.2576, 0.152, prepare_drive=3448.646)
MODEL = TransmonModel(RAMSEY, (1, 2), "pure")
T = 0.02 * np.arange(1, 102)
SUPPORTS = {name: (value, value) for name, value in VALUES.items()}

pointer = ctypes.c_void_p
ModelFunction = ctypes.CFUNCTYPE(ctypes.c_int, pointer, ctypes.c_int64, pointer, pointer, pointer)


def predict(bound, values, series=2):
    theta, buffer = np.array(list(values.values())), np.full((series + 1, len(T)), 7.0)
    function = ModelFunction(bound.function)
    assert (
        function(T.ctypes.data, len(T), theta.ctypes.data, buffer.ctypes.data, bound.context) == 0
    )
    assert (buffer[series] == 7.0).all(), "wrote past its rows"
    return buffer[:series]


@pytest.mark.parametrize("levels", [(1,), (1, 2), (2, 0, 1), (0, 1, 2, 3)])
def test_the_bound_model_finds_its_parameters_by_name(levels):
    values = {"another": nan, **VALUES}
    bound = replace(MODEL, levels=levels).bind(T, list(values), len(levels))
    expected = RAMSEY.populations(DEVICE, T)[list(levels)]
    np.testing.assert_allclose(predict(bound, values, len(levels)), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    "change",
    [{"t1_1": 0}, {"t2_2": -1}, {"t1_2": nan}, {"t2_1": 1e-320}, {"f01": inf}, {"f12_plus": 1e30}],
)
def test_an_unphysical_theta_gives_nan_and_leaves_no_trace(change):
    bound = MODEL.bind(T, list(VALUES), 2)
    before = predict(bound, VALUES)
    assert np.isnan(predict(bound, VALUES | change)).all()
    predict(bound, VALUES | {"t1_1": VALUES["t1_2"]})
    np.testing.assert_array_equal(predict(bound, VALUES), before)


def test_what_the_model_tells_the_fit():
    MODEL.check(SUPPORTS | {"t1_1": (inf, inf), "t2_1": (0, 50), "t2_2": (-inf, inf)})
    assert [
        each.unit for each in (*map(MODEL.quantities().get, ["f01", "t2_1"]), MODEL.sweep())
    ] == ["MHz", "us", "us"]
    assert MODEL.interchangeable() == [("f12_minus", "f12_plus")]
    assert MODEL.resolution("f12_plus", T) == pytest.approx(1 / (4 * T[-1]), rel=0.1)
    assert MODEL.resolution("f01", T) == MODEL.resolution("t2_2", T) == inf
    assert TransmonModel(Ramsey(0, 3447.0, 0.152), (0,), "pure").resolution("f01", T) < 1


def test_descriptions_are_frozen_and_pickle():
    for description in (DEVICE, RAMSEY, MODEL):
        assert {pickle.loads(pickle.dumps(description))} == {description}
    with pytest.raises(FrozenInstanceError):
        DEVICE.f01 = 1.0


DARK = (0.0, 0.0, 0.0, 1.0)
BAD_INPUT = [
    ("f01.*finite", lambda: replace(DEVICE, f01=nan)),
    ("f12_plus.*number", lambda: replace(DEVICE, f12_plus="3 GHz")),
    ("t1_2.*positive", lambda: replace(DEVICE, t1_2=0)),
    ('Did you mean "inverse-rate"', lambda: replace(DEVICE, dephasing="inverse_rate")),
    ("transition.*0 to 1", lambda: replace(RAMSEY, transition=2)),
    ("pi_time.*positive", lambda: replace(RAMSEY, pi_time=-0.1)),
    ("prepare_drive: is missing", lambda: replace(RAMSEY, prepare_drive=None)),
    ("prepare_drive: transition 0", lambda: replace(RAMSEY, transition=0)),
    ("device.*Transmon", lambda: RAMSEY.populations(T, DEVICE)),
    (r"t\[1\].*negative", lambda: RAMSEY.populations(DEVICE, [0, -1])),
    (r"t\[0\] is NaN", lambda: RAMSEY.populations(DEVICE, [nan])),
    ("t: is empty", lambda: RAMSEY.populations(DEVICE, [])),
    ("t: expected a 1-D", lambda: RAMSEY.populations(DEVICE, [[1.0]])),
    ("MHz", lambda: RAMSEY.populations(replace(DEVICE, f01=3.4e9), T)),
    ("µs", lambda: RAMSEY.populations(DEVICE, [1e300])),
    ("levels.*0 to 3", lambda: replace(MODEL, levels=(4,))),
    ("levels.*each once", lambda: replace(MODEL, levels=(1, 1))),
    ("needs t2_2", lambda: MODEL.bind(T, list(VALUES)[1:], 2)),
    ("a series for each", lambda: MODEL.bind(T, list(VALUES), 3)),
    ("negative", lambda: MODEL.bind(-T, list(VALUES), 2)),
    ("needs f12_minus", lambda: MODEL.check({"f01": (1, 2)})),
    ("t2_1.*positive", lambda: MODEL.check(SUPPORTS | {"t2_1": (-1, 5)})),
    ("t1_1.*positive", lambda: MODEL.check(SUPPORTS | {"t1_1": (0, 0)})),
    ("swept.*index", lambda: cpp.SequenceModel([DARK], 1, [0], "pure", range(7))),
    ("swept.*dark", lambda: cpp.SequenceModel([(0, 1, 0, 1)], 0, [0], "pure", range(7))),
    ("theta", lambda: cpp.SequenceModel([DARK], 0, [0], "pure", range(7)).populations(T, [1])),
]


@pytest.mark.parametrize(("message", "call"), BAD_INPUT, ids=[case[0] for case in BAD_INPUT])
def test_bad_input_is_named(message, call):
    with pytest.raises(InputError, match=message):
        call()
