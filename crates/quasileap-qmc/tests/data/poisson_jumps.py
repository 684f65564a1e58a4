"""Writes poisson_jumps.txt: the Poisson distribution function to 40 digits, from mpmath.

Each line is a mean, a count k, P(X <= k) and P(X > k).
"""

from pathlib import Path

import mpmath as mp

MEANS = [1e-12, 1e-5, 0.003, 0.3, 1, 2.7, 4.99, 5, 7.3, 9.5, 12, 39.9, 40, 123.456, 2000.5]
MEANS += [1e5 + 0.25, 3.9e6, 4.1e6, 1e9 + 0.5, 1e12]
DEVIATIONS = [-30, -12, -7, -4.5, -3.2, -2, -0.7, 0, 0.4, 1.5, 3.1, 4.4, 6]


def tails(mean: float, count: int) -> tuple[mp.mpf, mp.mpf]:
    """P(X <= k) is the integral of the gamma density of shape k + 1 above the mean."""

    def log_density(x: mp.mpf) -> mp.mpf:
        return count * mp.log(x) - x - mp.loggamma(count + 1)

    if mean < 1e4:
        lower = mp.gammainc(count + 1, mean, mp.inf, regularized=True)
        return lower, mp.gammainc(count + 1, 0, mean, regularized=True)
    side = 1 if count < mean else -1
    peak = log_density(mp.mpf(mean))
    cuts = [mp.sqrt(mean) * step for step in (0, 0.1, 0.3, 1, 2, 4, 8, 16)]
    tail = mp.exp(peak) * mp.quad(lambda x: mp.exp(log_density(mean + side * x) - peak), cuts)
    return (tail, 1 - tail) if side > 0 else (1 - tail, tail)


def main() -> None:
    mp.mp.dps = 40
    lines = []
    for mean in MEANS:
        counts = {int(mean + z * max(mean, 1) ** 0.5) for z in DEVIATIONS}
        for count in sorted(k for k in counts if k >= 0):
            lower, upper = tails(mean, count)
            if lower > 1e-290 and upper > 1e-14:
                lines.append(f"{mean!r} {count} {float(lower)!r} {float(upper)!r}\n")
    Path(__file__).with_suffix(".txt").write_text("".join(lines))


if __name__ == "__main__":
    main()
