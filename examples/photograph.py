"""Restore a blurred, low-light photograph. Writes photograph.png; needs matplotlib and skimage."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data, transform

import scfw

PHOTONS = 50  # in the brightest pixel
BACKGROUND = 0.1

truth = transform.downscale_local_mean(data.camera(), 2)
truth *= PHOTONS / truth.max()
psf = np.exp(-np.square(np.mgrid[-4:5, -4:5]).sum(axis=0) / (2 * 1.5**2))
blur = scfw.Convolution(psf / psf.sum(), truth.shape)
counts = np.random.default_rng(0).poisson(blur @ truth + BACKGROUND)

objective = scfw.Poisson(blur, counts, BACKGROUND) + 0.03 * scfw.TotalVariation(counts.shape, 0.5)
result = scfw.minimize(objective, scfw.Nonnegative())
print(f"{result.status.name} in {result.time:.2f} s, gap {result.gap:.1e}")


def psnr(image: np.ndarray) -> float:
    return 10 * np.log10(truth.max() ** 2 / np.mean((image - truth) ** 2))


# Richardson-Lucy heads for the fit without total variation. It is stopped where it is nearest to
# the truth, which nobody could do with real data.
iterates = [np.full(truth.shape, counts.mean())]
for _ in range(20):
    iterates.append(iterates[-1] * (blur.T @ (counts / (blur @ iterates[-1] + BACKGROUND))))
best = int(np.argmax([psnr(image) for image in iterates]))

pictures = {
    "Truth": truth,
    f"Counts: {psnr(counts):.1f} dB": counts,
    f"Richardson-Lucy, step {best}: {psnr(iterates[best]):.1f} dB": iterates[best],
    f"scfw: {psnr(result.x):.1f} dB": result.x,
}
figure, panels = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")
for panel, (title, image) in zip(panels, pictures.items(), strict=True):
    panel.imshow(image, cmap="gray", vmin=0, vmax=PHOTONS)
    panel.set_title(title, fontsize=10)
    panel.set_axis_off()
figure.savefig("photograph.png", dpi=100)
print(*list(pictures)[1:], "Wrote photograph.png", sep="\n")
