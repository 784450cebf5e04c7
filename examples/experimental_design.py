"""Choose where to measure, to fit a quadratic in two factors as precisely as possible."""

import numpy as np

import scfw

levels = np.linspace(-1, 1, 21)
a, b = (axis.ravel() for axis in np.meshgrid(levels, levels))
candidates = np.column_stack([np.ones_like(a), a, b, a * b, a**2, b**2])
objective = scfw.DOptimal(candidates)

result = scfw.minimize(objective, scfw.Simplex())
print(f"Share of the runs at each of the best settings (gap {result.gap:.0e}):")
for setting in np.flatnonzero(result.x):
    print(f"  a = {a[setting]:4.1f}, b = {b[setting]:4.1f}: {result.x[setting]:5.1%}")

# A cap spreads the runs over more settings, at some cost in precision.
capped = scfw.minimize(objective, scfw.CappedSimplex(0.05))
efficiency = np.exp((result.fun - capped.fun) / candidates.shape[1])
print(f"At most 5% each: {np.count_nonzero(capped.x)} settings, D-efficiency {efficiency:.1%}")
