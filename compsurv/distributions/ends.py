"""The part of an integral that lies closer to an end of the support than a float can tell.

Its probability u is known exactly from the law's tail, so only g has to be continued: as a constant, a power
of u (moments of a heavy tail) or a line in log u (entropies), whichever fits three points next to the end.
"""

from typing import Any

import numpy as np

from compsurv.plugin import Array


def remainder(log_mass: Array, log_g: Array, sign: Array, noise: float) -> tuple[Any, float, float]:
    """The integral of g beyond the first of three points, its error, and the log of the unit of both.

    The points lead away from the end. ``log_mass`` is the log of the probability beyond each. A power that
    is within ``noise`` of diverging counts as diverging.
    """
    unit = float(log_mass[0] + log_g[0])
    if not unit > -np.inf:
        return 0.0, 0.0, -np.inf
    g, steps = sign * np.exp(log_g - log_g[0]), np.diff(log_mass)
    near, far = np.diff(g)
    if abs(near) + abs(far) < 1e-8 or (abs(far) > 2 * abs(near) and abs(near) < 1e-3):
        return sign[0], abs(near), unit
    powers, slopes = np.diff(log_g) / steps, np.diff(g) / steps
    power_bend, line_bend = (np.nan_to_num(abs(x[1] - x[0]), nan=np.inf) for x in (powers, slopes))
    if line_bend < power_bend and abs(near) < 0.5:
        return sign[0] - slopes[0], line_bend / steps[0], unit
    decay = 1 + powers[0]
    if not decay > noise:
        return sign[0] * np.inf, 0.0, 0.0
    rounding = 1e-14 * (abs(log_mass[0]) + abs(log_g[0])) / steps[0]
    return sign[0] / decay, min(max(power_bend - rounding, 0.0) / steps[0] / decay**3, 1 / decay), unit
