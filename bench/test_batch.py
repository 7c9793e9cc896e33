"""A chip of simulated qubits, each with one Ramsey record. It needs two idle cores."""

import json
import subprocess
import sys

from chip import write_chip

QUBITS = 100

# In a process of its own. The peak of its children is that of its largest worker.
PROGRAM = """
import json, resource, sys, time
import eigencal as ec

workers, out, *paths = sys.argv[1:]
started = time.perf_counter()
devices = ec.batch(paths, out, workers=int(workers), report=False)
seconds = time.perf_counter() - started
assert not any(each["error"] or each["skipped"] for each in devices)
parent = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps({"seconds": seconds, "parent": parent / 1024, "worker": worker / 1024}))
"""


def measure(paths, out, workers):
    command = [sys.executable, "-c", PROGRAM, str(workers), out, *paths]
    return json.loads(subprocess.check_output(command))


def test_a_chip(tmp_path, report):
    paths = write_chip(tmp_path, QUBITS, points=200, noise="device")
    measure(paths[:1], tmp_path / "compiled", 1)
    few = measure(paths[: QUBITS // 4], tmp_path / "few", 2)
    two, one = measure(paths, tmp_path / "two", 2), measure(paths, tmp_path / "one", 1)
    tables = [(tmp_path / name / "summary.csv").read_bytes() for name in ("one", "two")]
    assert tables[0] == tables[1]
    report(
        f"A batch of {QUBITS} qubits on two workers / one",
        one["seconds"] / two["seconds"],
        at_least=1.7,
        detail=f"{two['seconds']:.1f} s, {one['seconds']:.1f} s",
    )
    for process in ("parent", "worker"):
        report(
            f"Peak memory of a batch's {process}, {QUBITS} qubits / {QUBITS // 4}",
            two[process] / few[process],
            at_most=1.1,
            detail=f"{two[process]:.0f} MB, {few[process]:.0f} MB",
        )
