"""A mean beside scipy.stats' generic ``expect``. Run it with ``python benchmarks/moments.py``."""

import time
from collections.abc import Callable

import numpy as np
from scipy import stats

import compsurv


class Ewp(stats.rv_continuous):
    """The density as a user of scipy would write it."""

    def _pdf(self, t, scale_, shape, delta, theta):
        h = (t / scale_) ** shape
        g = -np.expm1(-h)
        return (
            delta * shape * theta * h / t * g ** (delta - 1) * np.exp(theta * g**delta - h) / np.expm1(theta)
        )


class Awg(stats.rv_continuous):
    def _pdf(self, t, scale1, shape1, scale2, shape2, theta):
        first, second = (t / scale1) ** shape1, (t / scale2) ** shape2
        s = np.exp(-first - second)
        return (1 - theta) * (shape1 * first + shape2 * second) / t * s / (1 - theta * s) ** 2


def _best(ours: Callable[[], object], theirs: Callable[[], object]) -> np.ndarray:
    """The best CPU seconds of each. The two alternate, so that a busy machine slows both alike."""
    seconds = np.empty((7, 2))
    for repeat in range(len(seconds)):
        for side, (work, calls) in enumerate([(ours, 20), (theirs, 1)]):
            started = time.process_time()
            for _ in range(calls):
                work()
            seconds[repeat, side] = (time.process_time() - started) / calls
    return seconds.min(axis=0)


def measure() -> list[tuple[str, str, str]]:
    """The work, the measured result and the goal."""
    results = []
    for name, generic, params in [
        ("EWP", Ewp(a=0), (1.546, 5.502, 0.578, 2.782)),
        ("AWG", Awg(a=0), (250.0, 0.718, 3.65, 3.483, 0.602)),
    ]:
        family, peer = compsurv.family(name), generic(*params)

        def mean(family=family, params=params):
            return family(*params).mean()  # a new law each time, so that nothing is cached

        np.testing.assert_allclose(mean(), peer.expect(), rtol=1e-7)
        ours, theirs = _best(mean, peer.expect)
        result = f"{1000 * ours:.2f} ms, {theirs / ours:.0f}× as fast as scipy's expect"
        results.append((f"The mean of {name}", result, "a few ms, and 10×"))
    return results


if __name__ == "__main__":
    for work, result, goal in measure():
        print(f"{work}: {result} (goal: {goal})")
