"""Sparse logistic regression over a range of ℓ1 radii, each solve starting from the last."""

import numpy as np

import scfw

rng = np.random.default_rng(0)
features = rng.normal(size=(4000, 500))
truth = np.zeros(500)
truth[:10] = rng.choice([-1.0, 1.0], size=10)
labels = np.where(features @ truth + rng.logistic(size=4000) > 0, 1, -1)
train, test = slice(0, 2000), slice(2000, None)

loss = scfw.Logistic(features[train], labels[train])
coefficients = None
print("radius  features  iterations      gap  test accuracy")
# The radius grows, so each solution is a feasible start for the next.
for radius in np.geomspace(0.5, 12, 10):
    result = scfw.minimize(loss, scfw.L1Ball(radius), x0=coefficients)
    coefficients = result.x
    used = np.count_nonzero(coefficients)
    accuracy = np.mean(np.sign(features[test] @ coefficients) == labels[test])
    print(f"{radius:6.2f}  {used:8d}  {result.nit:10d}  {result.gap:7.0e}  {accuracy:13.1%}")
