"""The distribution of a grade's defaults over several years, when issuers default together."""

import numpy as np
from scipy.special import betainc, betaincc, betaln, ndtri, owens_t

from migratrix.arrays import Floats
from migratrix.errors import ModelError

_BINOMIAL = 1e-5  # a variance that exceeds the binomial's by less than this share is taken for it


def default_count_tails(
    sizes: Floats, pds: Floats, defaults: int, asset_correlation: float
) -> tuple[float, float]:
    """The chances of this many defaults or more, and of this many or fewer.

    The total has the mean and variance of a one-factor Gaussian model with independent years, and
    the shape of a beta-binomial. It is never narrower than the binomial.
    """
    if not 0 <= asset_correlation < 1:
        raise ModelError(f"An asset correlation lies from 0 to below 1, not {asset_correlation}.")
    slope = np.sqrt((1 - asset_correlation) / (1 + asset_correlation))
    both = pds - 2 * owens_t(ndtri(pds), slope)  # the chance that two given issuers default
    variance = sizes @ (pds * (1 - pds) + (sizes - 1) * (both - pds**2))
    total = sizes.sum()
    share = sizes @ pds / total
    excess = (variance / (total * share * (1 - share)) - 1) / max(total - 1, 1)
    if excess * total < _BINOMIAL:  # where the beta functions below would lose their digits
        more = betainc(defaults, total - defaults + 1, share) if defaults else 1.0
        fewer = betaincc(defaults + 1, total - defaults, share) if defaults < total else 1.0
        return float(more), float(fewer)
    strength = 1 / min(excess, 1 - 1e-9) - 1
    a, b, k = strength * share, strength * (1 - share), np.arange(defaults + 1)
    ways = -np.log1p(total) - betaln(k + 1, total - k + 1)
    chances = np.exp(ways + betaln(k + a, total - k + b) - betaln(a, b))
    return float(np.clip(1 - chances[:-1].sum(), 0, 1)), float(min(chances.sum(), 1.0))
