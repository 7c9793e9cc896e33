import json

import numpy as np

from eigencal.quantum import Ramsey, Transmon


def test_populations_match_the_reference(shared):
    cases = json.loads((shared / "reference" / "populations.json").read_text())
    assert cases
    for case in cases:
        populations = Ramsey(**case["ramsey"]).populations(Transmon(**case["device"]), case["t"])
        np.testing.assert_allclose(populations, case["populations"], rtol=0, atol=1e-9)
