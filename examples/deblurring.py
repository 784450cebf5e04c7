"""Recover stars from a blurred, low-light exposure. Writes deblurring.png; needs matplotlib."""

import matplotlib.pyplot as plt
import numpy as np

import scfw

SIDE = 64
BACKGROUND = 0.1  # photons a pixel

rng = np.random.default_rng(0)
sky = np.zeros((SIDE, SIDE))
sky.flat[rng.choice(SIDE**2, 50, replace=False)] = rng.uniform(50, 500, size=50)
psf = np.exp(-np.square(np.mgrid[-4:5, -4:5]).sum(axis=0) / (2 * 1.5**2))
optics = scfw.Convolution(psf / psf.sum(), sky.shape, "constant")
counts = rng.poisson(optics @ sky + BACKGROUND)

# Most of the sky is black, so x >= 0 is all the regularisation that it needs.
objective = scfw.Poisson(optics, counts, background=BACKGROUND)
result = scfw.minimize(objective, scfw.Nonnegative())
print(f"{result.status.name} by {result.method} in {result.time:.2f} s, gap {result.gap:.1e}")
print(f"{np.count_nonzero(result.x)} of {SIDE**2} pixels are lit")

figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
images = {"Sky": sky, "Photon counts": counts, "Estimate": result.x}
for panel, (title, image) in zip(panels, images.items(), strict=True):
    # The square root keeps faint stars visible.
    panel.imshow(np.sqrt(image), cmap="magma")
    panel.set(title=title, xticks=[], yticks=[])
figure.savefig("deblurring.png", dpi=150, bbox_inches="tight")
print("Wrote deblurring.png")
