"""Refit a log-optimal portfolio on a moving window, starting each fit from the last."""

import numpy as np

import scfw

DAYS, ASSETS, WINDOW, HOLD = 1000, 300, 500, 20

rng = np.random.default_rng(0)
drift = rng.normal(0.0, 0.001, size=ASSETS)
relatives = np.exp(rng.normal(drift, 0.03, size=(DAYS, ASSETS)))

holdings = None
wealth = 1.0
print("  day  assets  iterations      gap  wealth")
for day in range(WINDOW, DAYS, HOLD):
    history = scfw.LogUtility(relatives[day - WINDOW : day])
    result = scfw.minimize(history, scfw.Simplex(), x0=holdings)
    holdings = result.x
    # Rebalance daily to these weights, over days that the fit has not seen.
    wealth *= np.prod(relatives[day : day + HOLD] @ holdings)
    held = np.count_nonzero(holdings)
    print(f"{day:5d}  {held:6d}  {result.nit:10d}  {result.gap:7.0e}  {wealth:6.2f}")

print(f"Equal weights would have ended at {np.prod(relatives[WINDOW:].mean(axis=1)):.2f}")
