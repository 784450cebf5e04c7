"""Estimate the distribution of noisy measurements' true means, by maximum likelihood on a grid."""

import numpy as np

import scfw

rng = np.random.default_rng(0)
true_means = rng.choice([-3.0, 0.0, 2.0], size=10_000, p=[0.2, 0.5, 0.3])
measurements = true_means + rng.normal(size=len(true_means))

grid = np.linspace(-6, 6, 241)
# Passing logarithms keeps an outlier's likelihoods from all underflowing to zero.
log_likelihood = -0.5 * np.subtract.outer(measurements, grid) ** 2
result = scfw.minimize(scfw.LogUtility(log_likelihood, log=True), scfw.Simplex())

print(f"{result.status.name} in {result.time * 1e3:.0f} ms, gap {result.gap:.1e}")
print("True mixture: 20% at -3, 50% at 0, 30% at 2. Estimate:")
for atom in np.flatnonzero(result.x):
    print(f"  {result.x[atom]:7.2%} at {grid[atom]:5.2f}")
