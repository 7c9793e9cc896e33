"""Sends real SIGINTs to a child that fits, and counts what comes of each. It is the child too."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import numpy as np

import eigencal as ec

KINDS = ("python", "custom", "threads", "checkpoint")
T = np.linspace(0, 5, 24)
Y = np.exp(-T / 2) + 0.02 * np.random.default_rng(0).normal(size=len(T))


def decay(t, theta):
    return np.exp(-t / theta[0])


def covariance(t1, t2, sigma):
    return sigma**2 * np.exp(-np.abs(t1 - t2))


def fit(kind, folder):
    if kind == "threads":  # Chains of a Python model share one thread, so this one is compiled.
        return ec.fit(T, Y, "t1", seed=1, threads=2)
    kernel = ec.kernels.Custom(covariance, sigma=None) if kind == "custom" else None
    checkpoint = Path(folder, f"{time.monotonic_ns()}.npz") if kind == "checkpoint" else None
    return ec.calibrate(
        ec.Experiment(decay, T, Y, kernel, "full"),
        {"lifetime": ec.Uniform(0.5, 8)},
        sampler=ec.samplers.Adaptive(chains=2, min_draws=100, max_draws=100),
        seed=1,
        threads=2,
        checkpoint=checkpoint,
    )


def serve(folder):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for line in sys.stdin:
        kind, action = line.split()
        outcome = "finished"
        try:
            print("started", flush=True)
            fit(kind, folder)
            if action == "interrupt":
                outcome = "late"
                for _ in range(3000):
                    time.sleep(0.01)
                outcome = "swallowed"
        except KeyboardInterrupt:
            outcome = "late" if outcome == "late" else "KeyboardInterrupt"
        except BaseException as error:
            traceback.print_exc()
            outcome = type(error).__name__
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler or sys.getprofile():
            outcome = "left a hook behind"
        print(outcome, flush=True)


class Child:
    def __init__(self, **environment):
        self.folder = tempfile.TemporaryDirectory()
        self.errors = Path(self.folder.name, "stderr")
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen(
                [sys.executable, __file__, self.folder.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=os.environ | environment,
            )

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.process.kill()
        self.process.communicate()
        printed = self.errors.read_text()
        self.folder.cleanup()
        assert printed == "", printed

    def fit(self, kind, interrupt_after=None):
        """The outcome, and the seconds to it from the start or from the signal."""
        action = "finish" if interrupt_after is None else "interrupt"
        print(kind, action, file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "started\n"
        if interrupt_after is not None:
            time.sleep(interrupt_after)
            self.process.send_signal(signal.SIGINT)
        started = time.monotonic()
        return self.process.stdout.readline().strip() or "crashed", time.monotonic() - started


def interrupt_warm_fits(count, seed):
    """A signal that came after its fit had ended does not count."""
    generator, outcomes = np.random.default_rng(seed), Counter()
    with Child() as child:
        seconds = {kind: min(child.fit(kind)[1] for _ in range(3)) for kind in KINDS}
        while outcomes.total() < count:
            kind = KINDS[outcomes.total() % len(KINDS)]
            outcome, _ = child.fit(kind, generator.uniform(0, 1.1 * seconds[kind]))
            outcomes.update([outcome] * (outcome != "late"))
        assert [child.fit(kind)[0] for kind in KINDS] == ["finished"] * len(KINDS)
    return outcomes


def interrupt_first_fits(count, seed, within, **environment):
    """Each process is interrupted until it gets through a fit, and must then still work."""
    generator, outcomes = np.random.default_rng(seed), Counter()
    while outcomes.total() < count:
        with Child(**environment) as child:
            while outcomes.total() < count:
                outcome, _ = child.fit("checkpoint", generator.uniform(0, within))
                if outcome == "late":
                    break
                outcomes[outcome] += 1
            assert child.fit("python")[0] == "finished"
    return outcomes


if __name__ == "__main__":
    serve(sys.argv[1])
