"""The expected Fisher information."""

from itertools import combinations_with_replacement

import numpy as np

from compsurv.distributions.laws import Composed
from compsurv.distributions.quadrature import Integrator, signed_log
from compsurv.plugin import Array

_OFFSETS, _WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12


def fisher_information(law: Composed, integrator: Integrator) -> Array:
    """E[score·scoreᵀ] for one uncensored lifetime. A threshold is irregular, and gets NaN."""
    domains, params = law.structure.domains, law.params

    def moved(name: str, step: float, ndim: int) -> Composed:
        return Composed(
            law.structure, params | {name: params[name] + step * _OFFSETS.reshape(-1, *[1] * ndim)}
        )

    def score(name: str, step: float, t: Array) -> Array:
        return np.tensordot(_WEIGHTS, moved(name, step, t.ndim).at(t).log_pdf, 1) / step

    steps, bulk = {}, integrator.landmarks[7:-7]
    for name, domain in domains.items():
        if not domain.threshold:
            room = float(min(params[name] - domain.lower, domain.upper - params[name]))
            room = room if np.isfinite(room) else float(np.ptp(bulk))
            steps[name] = 2e-3 / max(1 / room, np.abs(score(name, 1e-7 * room, bulk)).max() / 5)
    matrix = np.full((len(domains), len(domains)), np.nan)
    for a, b in combinations_with_replacement(steps, 2):
        value = integrator.expect(
            lambda t, _, a=a, b=b: signed_log(np.nan_to_num(score(a, steps[a], t) * score(b, steps[b], t)))
        )  # type: ignore[misc]
        if law.structure.has_cure:
            at_end = [_WEIGHTS @ (moved(n, steps[n], 0).at_end()[1] + np.zeros(4)) / steps[n] for n in (a, b)]
            value += np.exp(integrator.log_cured) * at_end[0] * at_end[1]
        i, j = list(domains).index(a), list(domains).index(b)
        matrix[i, j] = matrix[j, i] = value
    return matrix
