"""The log-optimal portfolio of 1,200 assets over 1,000 periods, as in the paper."""

import numpy as np

import scfw

# Entry (t, j) is asset j's price at the end of period t over its price at the start.
relatives = np.random.default_rng(0).normal(1.0, 0.1, size=(1000, 1200))

result = scfw.minimize(scfw.LogUtility(relatives), scfw.Simplex())

held = np.flatnonzero(result.x)
print(f"Holdings: {len(held)} of {len(result.x)} assets")
for asset in held[np.argsort(-result.x[held])]:
    print(f"  asset {asset:4d}  {result.x[asset]:7.2%}")
print(f"Log growth: {-result.fun:.8f}")
print(f"Gap: {result.gap:.1e} (no portfolio's log growth is higher by more than this)")
print(f"Time: {result.time * 1e3:.1f} ms, {result.status.name} by {result.method}")
