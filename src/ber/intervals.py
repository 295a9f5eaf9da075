"""How far a measured rate or mean can be trusted: 95% confidence intervals."""

from dataclasses import dataclass
from math import inf, nan, sqrt

from ..model.arrays import Reals

_Z = 1.96

Interval = tuple[float, float]


@dataclass(frozen=True)
class Mean:
    """The mean of independent values. Two add up to that of all their values."""

    count: int = 0
    value: float = 0.0
    scatter: float = 0.0  # the sum of their squared distances from it

    @classmethod
    def of(cls, values: Reals) -> "Mean":
        return cls(values.size, float(values.mean()), values.size * float(values.var()))

    def __add__(self, other: "Mean") -> "Mean":
        step, total = other.value - self.value, self.count + other.count
        share = other.count / (total or 1)
        scatter = self.scatter + other.scatter + step**2 * self.count * share
        return Mean(total, self.value + step * share, scatter)

    @property
    def margin(self) -> float:
        """Half of its interval."""
        return _Z * sqrt(self.scatter / self.count / (self.count - 1)) if self.count > 1 else inf


def bit_interval(errors: int, squared_errors: int, groups: int, size: int) -> Interval:
    """A 95% interval for the share of wrong bits in `groups` symbols or words of `size` bits.

    Errors come in bursts, so the groups are the independent trials, not bits. This is Wilson's
    interval for as many independent bits as would have shown the same variance. With no variance
    to go by, it supposes that a group's bits fail together.
    """
    p, trials = errors / (groups * size or nan), float(groups)
    if (spread := squared_errors * groups - errors**2) > 0:
        variance = spread / (groups**2 * (groups - 1) * size**2)
        trials = min(p * (1 - p) / variance, groups * size)
    return wilson(p, trials)


def wilson(p: float, trials: float) -> Interval:
    """Wilson's 95% interval for a share `p` of independent trials."""
    if not trials:
        return 0.0, 1.0
    pull = _Z**2 / trials
    reach = sqrt(pull * p * (1 - p) + pull**2 / 4)
    high = (p + pull / 2 + reach) / (1 + pull)
    low = p * p / (1 + pull) / high  # the product of the two roots is known
    return low, min(max(high, p), 1.0)
