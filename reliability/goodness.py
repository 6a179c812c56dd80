"""How well samples follow a distribution."""

import numpy as np

from reliability.arrays import Floats


def kolmogorov_distance(probabilities: Floats) -> Floats:
    """The largest gap between the sample and a distribution, given its value at each sample along the last axis."""
    count = probabilities.shape[-1]
    gaps = np.arange(1, count + 1) / count - np.sort(probabilities)
    return np.asarray(np.maximum(gaps.max(-1), 1 / count - gaps.min(-1)))
