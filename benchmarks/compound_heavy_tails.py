"""How often COMPOUND_GOF rejects a true model at 5% when the claim sizes vary very much, or very little.

python -m benchmarks.compound_heavy_tails [SAMPLES]
"""

import sys

import numpy as np

import xlspec
from xlspec.progress import track

CLAIMS = [
    ("lognormal", "sdlog 1.2", 1.8, lambda rng, n: rng.lognormal(0, 1.2, n)),
    ("lognormal", "sdlog 1.5", 2.9, lambda rng, n: rng.lognormal(0, 1.5, n)),
    ("lognormal", "sdlog 2", 7.3, lambda rng, n: rng.lognormal(0, 2, n)),
    ("lomax", "shape 2.5", 2.2, lambda rng, n: rng.pareto(2.5, n)),
    ("weibull", "shape 0.4", 3.1, lambda rng, n: rng.weibull(0.4, n)),
    ("inverse_gaussian", "", 3.0, lambda rng, n: rng.wald(1, 1 / 9, n)),
    ("gamma", "shape 1/9", 3.0, lambda rng, n: rng.gamma(1 / 9, 1, n)),
    ("gamma", "shape 200", 0.07, lambda rng, n: rng.gamma(200, 1, n)),
]


def rates(severity, draw, samples):
    """The share rejected, and the share rejected with no warning that the claims' CV may be the cause."""
    outcomes = []
    for seed in track(range(samples), severity):
        rng = np.random.default_rng([2022, seed])
        counts = rng.poisson(2, 192)
        totals = np.bincount(np.repeat(np.arange(192), counts), draw(rng, counts.sum()), 192)
        result = xlspec.compound_gof(totals, "poisson", severity, replicates=99, seed=seed)
        rejected = result.verdict == "rejected"
        outcomes.append([rejected, rejected and "SEVERITY_FIT" not in result.advice])
    return np.mean(outcomes, axis=0)


def main(samples=200):
    print("| Claims | Claim CV | Rejected | Rejected with no warning |\n" + "|---" * 4 + "|")
    for severity, shape, cv, draw in CLAIMS:
        rejected, silently = rates(severity, draw, samples)
        print(f"| {f'{severity} {shape}'.strip()} | {cv} | {rejected:.1%} | {silently:.1%} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
