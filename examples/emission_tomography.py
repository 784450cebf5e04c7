"""Find where photons came from, given their counts along lines through a head.

Writes emission_tomography.png; needs matplotlib and skimage.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from skimage import data, transform

import scfw

SIDE, VIEWS, BINS = 96, 60, 139  # the detector is as wide as the image's diagonal
PHOTONS = 5e5
BACKGROUND = 0.1  # in each bin


def projector() -> sparse.csr_array:
    """In each view, a pixel's photons are shared between the two bins that are nearest to it."""
    pixels = np.indices((SIDE, SIDE)).reshape(2, -1) - (SIDE - 1) / 2
    columns, views = np.tile(np.arange(SIDE**2), 2), []
    for angle in np.pi * np.arange(VIEWS) / VIEWS:
        place = np.cos(angle) * pixels[1] - np.sin(angle) * pixels[0] + (BINS - 1) / 2
        left, share = place.astype(int), place % 1
        entries = np.r_[1 - share, share] / VIEWS, (np.r_[left, left + 1], columns)
        views.append(sparse.csr_array(entries, shape=(BINS, SIDE**2)))
    return sparse.vstack(views, format="csr")


truth = transform.resize(data.shepp_logan_phantom(), (SIDE, SIDE))
truth *= PHOTONS / truth.sum()
W = projector()
counts = np.random.default_rng(0).poisson(W @ truth.ravel() + BACKGROUND)

objective = scfw.Poisson(W, counts, BACKGROUND) + 0.008 * scfw.TotalVariation(truth.shape, 3)
result = scfw.minimize(objective, scfw.Nonnegative())
print(f"{result.status.name} in {result.time:.2f} s, gap {result.gap:.1e}")


def psnr(image: np.ndarray) -> float:
    return 10 * np.log10(truth.max() ** 2 / np.mean((image.ravel() - truth.ravel()) ** 2))


# Richardson-Lucy, which tomography calls MLEM, is stopped where it is nearest to the truth.
iterates = [np.full(SIDE**2, counts.sum() / SIDE**2)]
for _ in range(70):
    iterates.append(iterates[-1] * (W.T @ (counts / (W @ iterates[-1] + BACKGROUND))))
best = int(np.argmax([psnr(image) for image in iterates]))

pictures = {
    "Truth": truth,
    "Counts, by view and bin": counts.reshape(VIEWS, BINS),
    f"Richardson-Lucy, step {best}: {psnr(iterates[best]):.1f} dB": iterates[best].reshape(
        SIDE, -1
    ),
    f"scfw: {psnr(result.x):.1f} dB": result.x,
}
figure, panels = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")
for panel, (title, image) in zip(panels, pictures.items(), strict=True):
    white = truth.max() / 2 if image.shape == truth.shape else None  # to show the soft tissue
    panel.imshow(image, cmap="gray", vmin=0, vmax=white, extent=(0, 1, 0, 1))
    panel.set_title(title, fontsize=10)
    panel.set_axis_off()
figure.savefig("emission_tomography.png", dpi=100)
print(*list(pictures)[2:], "Wrote emission_tomography.png", sep="\n")
