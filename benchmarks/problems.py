"""Seeded generators and loaders for the benchmark workloads.

Importing this module needs only NumPy and SciPy. Real data is found through SCFW_DATA.
"""

import os
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

BACKGROUND = 0.1  # photons a pixel, in both images
IMAGE_SIDE = 128
BLUR_SIDE = 9
BLUR_SIGMA = 1.5

# The eigenvectors of Z, X and Y, two rows each.
QUBIT_KETS = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]])
QUBIT_KETS = QUBIT_KETS / np.linalg.norm(QUBIT_KETS, axis=1, keepdims=True)


class MissingData(Exception):
    """A workload's data is not available; the message says why."""


class PoissonProblem(NamedTuple):
    """Minimise sum(z - counts * ln z) + linear * sum(x), with z = matrix @ x + background."""

    matrix: sparse.csr_array | LinearOperator
    counts: np.ndarray
    background: float
    linear: float
    radius: float


def data_path(name: str) -> Path:
    folder = os.environ.get("SCFW_DATA")
    if not folder:
        raise MissingData("SCFW_DATA is not set")
    path = Path(folder) / name
    if not path.exists():
        raise MissingData(f"SCFW_DATA has no {name}")
    return path


def load_libsvm(name: str) -> tuple[sparse.csr_array, np.ndarray]:
    """Features, and labels of -1 and +1."""
    path = data_path(name)
    from sklearn.datasets import load_svmlight_file

    features, labels = load_svmlight_file(str(path))
    # The reader's indices have 64 bits, which liblinear refuses.
    structure = features.indices.astype(np.int32), features.indptr.astype(np.int32)
    features = sparse.csr_array((features.data, *structure), shape=features.shape)
    return features, np.where(labels == labels.max(), 1.0, -1.0)


def load_relatives(name: str) -> np.ndarray:
    """Price ratios, periods by assets."""
    with np.load(data_path(f"{name}.npz")) as archive:
        return archive["relatives"]


def load_mixture(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Likelihoods, observations by components, and one weight a row."""
    with np.load(data_path(f"{name}.npz")) as archive:
        return archive["likelihood"], archive["weights"]


def load_correlations(name: str) -> np.ndarray:
    """Correlations of the assets' log returns."""
    correlations = np.corrcoef(np.log(load_relatives(name)), rowvar=False)
    return (correlations + correlations.T) / 2


def load_poisson(name: str) -> PoissonProblem:
    """The instance that the paper's authors build from a LIBSVM file."""
    features, _ = load_libsvm(name)
    rows, columns = features.shape
    linear = np.sqrt(rows) / 2
    z = features @ np.full(columns, 1 / columns)
    radius = (np.sum(z - np.log(z)) + linear) / linear
    return PoissonProblem(features, np.ones(rows), 0.0, linear, radius)


def portfolio(periods: int, assets: int, seed: int = 0) -> np.ndarray:
    """The paper's price ratios: 1 plus Gaussian noise of standard deviation 0.1."""
    return np.random.default_rng(seed).normal(1.0, 0.1, (periods, assets))


def location_mixture(samples: int = 20_000, grid: int = 500, seed: int = 0) -> np.ndarray:
    """Likelihoods of unit Gaussians centred on a grid, for draws from three of them."""
    rng = np.random.default_rng(seed)
    draws = rng.choice([-3.0, 0.0, 2.0], samples, p=[0.2, 0.5, 0.3]) + rng.normal(size=samples)
    centres = np.linspace(draws.min(), draws.max(), grid)
    return np.exp(-0.5 * np.subtract.outer(draws, centres) ** 2) / np.sqrt(2 * np.pi)


def transcripts(
    count: int = 150_000,
    rows_each: float = 3,
    genes: tuple[int, int] = (1, 12),
    stray_rows: int = 0,
    seed: int = 0,
) -> tuple[sparse.csr_array, np.ndarray]:
    """Classes of reads by transcripts, in no order, and the count of each class.

    A gene has between genes[0] and genes[1] transcripts, and a class fits up to 8 of them. A stray
    row also fits one transcript of any gene, and holds a single read.
    """
    rng, m = np.random.default_rng(seed), int(rows_each * count)
    gene = np.repeat(np.arange(count), rng.integers(genes[0], genes[1] + 1, count))[:count]
    sizes, sources = np.bincount(gene), rng.integers(count, size=m)
    rows = np.repeat(np.arange(m), rng.integers(8, size=m))
    own = gene[sources[rows]]
    siblings = (np.cumsum(sizes) - sizes)[own] + rng.integers(sizes[own])
    rows = np.concatenate([np.arange(m), rows, np.arange(stray_rows)])
    columns = np.concatenate([sources, siblings, rng.integers(count, size=stray_rows)])
    positions = rows.astype(np.int32), rng.permutation(count).astype(np.int32)[columns]
    likelihood = sparse.csr_array((np.ones(len(rows)), positions), shape=(m, count))
    likelihood.data = 1 / rng.uniform(500, 3000, count)[likelihood.indices]  # by their lengths
    reads = 1.0 + rng.poisson(rng.lognormal(1.5, 2.5, count)[sources])
    reads[:stray_rows] = 1
    return likelihood, reads


def classification(samples: int, features: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Binary features about as sparse as a9a's, with labels from a sparse logistic model."""
    rng = np.random.default_rng(seed)
    matrix = (rng.random((samples, features)) < 0.11).astype(float)
    # An empty row would leave the Poisson loss on the same matrix without a domain.
    matrix[np.arange(samples), rng.integers(features, size=samples)] = 1.0
    margins = matrix[:, :20] @ rng.normal(size=20)
    return matrix, np.where(margins + rng.logistic(size=samples) > 0, 1.0, -1.0)


def sparse_classification(
    samples: int, features: int, per_row: int, seed: int = 0
) -> tuple[sparse.csr_array, np.ndarray]:
    """Like text: column j is used about as often as 1 / (j + 100), and 200 columns matter."""
    rng = np.random.default_rng(seed)
    # One draw from each of per_row bands of equal mass keeps every row sorted and distinct.
    edges = np.geomspace(100, features + 100, per_row + 1).astype(int) - 100
    edges = np.maximum(edges, np.arange(per_row + 1))
    columns = rng.integers(edges[:-1], edges[1:], (samples, per_row), dtype=np.int32)
    starts = np.arange(0, columns.size + 1, per_row, dtype=np.int32)
    values = rng.exponential(size=columns.size)
    matrix = sparse.csr_array((values, columns.ravel(), starts), shape=(samples, features))
    truth = np.zeros(features)
    truth[rng.choice(5000, 200, replace=False)] = rng.normal(size=200)
    return matrix, np.where(matrix @ truth + rng.logistic(size=samples) > 0, 1.0, -1.0)


def _blur_profile(side: int) -> np.ndarray:
    """One axis of the separable blur, centred on pixel 0 and wrapped around the edge."""
    offsets = np.arange(BLUR_SIDE) - BLUR_SIDE // 2
    profile = np.zeros(side)
    profile[offsets] = np.exp(-0.5 * (offsets / BLUR_SIGMA) ** 2)
    return profile / profile.sum()


def blur_matrix(side: int = IMAGE_SIDE) -> sparse.csr_array:
    """The periodic Gaussian blur of a flattened square image."""
    pixels = np.arange(side)
    one_axis = sparse.csr_array(_blur_profile(side)[np.subtract.outer(pixels, pixels)])
    return sparse.csr_array(sparse.kron(one_axis, one_axis, format="csr"))


def blur_operator(side: int = IMAGE_SIDE) -> LinearOperator:
    """The same blur by FFT. It is symmetric, so it is its own adjoint."""
    profile = _blur_profile(side)
    transfer = fft.rfft2(np.outer(profile, profile)).real

    def blur(image: np.ndarray) -> np.ndarray:
        return fft.irfft2(transfer * fft.rfft2(image.reshape(side, side)), (side, side)).ravel()

    return LinearOperator((side**2, side**2), matvec=blur, rmatvec=blur, dtype=float)


def blur_kernel(axes: int = 2) -> np.ndarray:
    """The same blur's point spread function."""
    return reduce(np.multiply.outer, [np.fft.fftshift(_blur_profile(BLUR_SIDE))] * axes)


def _observe(image: np.ndarray, as_operator: bool, rng: np.random.Generator) -> PoissonProblem:
    matrix = blur_matrix(len(image))
    counts = rng.poisson(matrix @ image.ravel() + BACKGROUND).astype(float)
    blur = blur_operator(len(image)) if as_operator else matrix
    # The blur conserves light, so the optimum holds fewer photons than were counted.
    return PoissonProblem(blur, counts, BACKGROUND, 0.0, counts.sum())


def star_field(
    side: int = IMAGE_SIDE, stars: int = 150, as_operator: bool = False, seed: int = 0
) -> PoissonProblem:
    """Blurred point sources of 50 to 2,000 photons."""
    rng = np.random.default_rng(seed)
    sky = np.zeros((side, side))
    sky.flat[rng.choice(side**2, stars, replace=False)] = 50 * 40 ** rng.random(stars)
    return _observe(sky, as_operator, rng)


def camera(side: int, photons: float) -> np.ndarray:
    """scikit-image's picture, binned or enlarged, and dimmed to so many photons a pixel at most."""
    from skimage import data

    picture = np.kron(data.camera(), np.ones((2, 2)))
    factor = len(picture) // side
    binned = picture.reshape(side, factor, side, factor).mean(axis=(1, 3))
    return photons * binned / binned.max()


def photograph(as_operator: bool = False, seed: int = 0) -> PoissonProblem:
    return _observe(camera(IMAGE_SIDE, 20), as_operator, np.random.default_rng(seed))


def cells(shape: tuple[int, ...] = (128, 128, 64), seed: int = 0) -> np.ndarray:
    """A microscope's stack: thirty bright balls in a faint haze."""
    rng, stack, grid = np.random.default_rng(seed), np.ones(shape), np.indices(shape).T
    for centre in rng.random((30, len(shape))) * shape:
        stack += (
            rng.uniform(10, 30) * (np.linalg.norm(grid - centre, axis=-1) < rng.uniform(4, 14)).T
        )
    return stack


def phantom(side: int, photons: float) -> np.ndarray:
    """Shepp and Logan's head, emitting so many photons in all."""
    from skimage import data, transform

    head = transform.resize(data.shepp_logan_phantom(), (side, side))
    return head * (photons / head.sum())


def projector(side: int, views: int) -> sparse.csr_array:
    """Parallel beams. In each view, a pixel's photons are shared between the two nearest bins."""
    bins, angles = int(side * np.sqrt(2)) + 3, np.pi * np.arange(views) / views
    pixels = np.indices((side, side)).reshape(2, -1) - (side - 1) / 2
    places = np.column_stack([np.sin(angles), np.cos(angles)]) @ pixels + (bins - 1) / 2
    rows = (places // 1 + bins * np.arange(views)[:, None]).astype(np.int32).ravel()
    columns, shares = np.tile(np.arange(side**2, dtype=np.int32), 2 * views), places.ravel() % 1
    entries = np.r_[1 - shares, shares] / views, (np.r_[rows, rows + 1], columns)
    return sparse.csr_array(entries, shape=(bins * views, side**2))


def graphical_model(variables: int, samples: int, seed: int = 0) -> tuple[np.ndarray, float]:
    """Sample covariance of a Gaussian chain, and a radius tight enough to recover the chain."""
    precision = np.eye(variables) + 0.4 * (np.eye(variables, k=1) + np.eye(variables, k=-1))
    noise = np.random.default_rng(seed).normal(size=(variables, samples))
    covariance = np.cov(np.linalg.solve(np.linalg.cholesky(precision).T, noise))
    return (covariance + covariance.T) / 2, 0.6 * np.abs(precision).sum()


def design_candidates(candidates: int, parameters: int, seed: int = 0) -> np.ndarray:
    """Gaussian candidate experiments for a D-optimal design, one a row."""
    return np.random.default_rng(seed).normal(size=(candidates, parameters))


def tomography(qubits: int, shots: int = 1000, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """All 6^qubits Pauli product kets, and their counts on a random state that is 99% pure.

    Each of the 3^qubits measurement settings gets `shots` shots.
    """
    rng = np.random.default_rng(seed)
    dimension = 2**qubits
    kets = reduce(np.kron, [QUBIT_KETS] * qubits)
    state = rng.normal(size=dimension) + 1j * rng.normal(size=dimension)
    state /= np.linalg.norm(state)
    probabilities = 0.99 * np.abs(kets.conj() @ state) ** 2 + 0.01 / dimension
    # A ket's index has the digits (axis, outcome) per qubit; group the kets by their axes.
    axes_first = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
    settings = np.arange(len(kets)).reshape((3, 2) * qubits).transpose(axes_first)
    settings = settings.reshape(-1, dimension)
    counts = np.empty(len(kets))
    counts[settings] = rng.multinomial(shots, probabilities[settings])
    return kets, counts


def log_linear_counts(features: sparse.csr_array, seed: int = 0) -> np.ndarray:
    """Poisson counts whose log-rate depends on a third of the features."""
    rng = np.random.default_rng(seed)
    columns = features.shape[1]
    truth = rng.normal(0, 0.3, columns) * (rng.random(columns) < 1 / 3)
    return rng.poisson(np.exp(features @ truth + 0.5)).astype(float)


def sectors(assets: int, count: int = 11) -> np.ndarray:
    """One indicator row a sector; asset j is in sector j mod `count`."""
    return 1.0 * (np.arange(assets) % count == np.arange(count)[:, None])


def given_mean(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows and values that give a distribution on a grid in [0, 1] a sum of 1 and a mean of 0.8."""
    return np.linspace(0, 1, points) ** np.arange(2)[:, None], np.array([1, 0.8])


def given_moments(points: int, moments: int = 10) -> tuple[np.ndarray, np.ndarray]:
    """Rows and values that fix the sum, and the first power moments of a density with two peaks."""
    grid = np.linspace(0, 1, points)
    density = np.exp(-8 * (grid - 0.3) ** 2) + 0.6 * np.exp(-40 * (grid - 0.8) ** 2)
    powers = grid ** np.arange(moments + 1)[:, None]
    return powers, powers @ density / density.sum()


def uniform_square(order: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).random((order, order))


def fisher_market(buyers: int, goods: int, seed: int = 0) -> tuple[sparse.csr_array, np.ndarray]:
    """The map from an allocation, listed good by good, to the buyers' utilities; and budgets."""
    rng = np.random.default_rng(seed)
    entries = np.arange(buyers * goods)
    utilities = sparse.csr_array((rng.random(len(entries)), (entries % buyers, entries)))
    return utilities, 0.5 + rng.random(buyers)


def correlated(rows: int, columns: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Features with one common factor. Labels follow a tenth of them, or 20 of wide data."""
    rng = np.random.default_rng(seed)
    features = (rng.standard_normal((rows, columns)) + rng.standard_normal((rows, 1))) / np.sqrt(2)
    coefficients = rng.standard_normal(20 if columns > rows else columns // 10)
    odds = features[:, : len(coefficients)] @ coefficients
    return features, np.where(rng.logistic(size=rows) < odds, 1.0, -1.0)


def ratings(
    users: int = 610, items: int = 9724, count: int = 100_000, seed: int = 0
) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix that picks the rated entries, and centred ratings, with skewed counts."""
    rng = np.random.default_rng(seed)
    activity, fame = rng.lognormal(0, 1.15, users), rng.permutation(1 / (np.arange(items) + 45.0))
    user, item = (rng.choice(len(p), 2 * count, p=p / p.sum()) for p in (activity, fame))
    seen = rng.permutation(np.unique(user * items + item))[:count]
    tastes = rng.standard_normal((users, 10)) * 0.8 ** np.arange(10)
    traits = 0.4 * rng.standard_normal((items, 10))
    means = np.einsum("ij,ij->i", tastes[seen // items], traits[seen % items])
    picks = sparse.csr_array((np.ones(count), seen, np.arange(count + 1)), (count, users * items))
    return picks, means + 0.8 * rng.standard_normal(count)


def noisy_state(order: int, seed: int = 0) -> np.ndarray:
    """A symmetric matrix whose nearest point of the spectraplex has rank 3."""
    rng = np.random.default_rng(seed)
    noise, vectors = rng.standard_normal((order, order)), rng.standard_normal((order, 3))
    return (vectors * [1, 0.6, 0.4]) @ vectors.T / order + (noise + noise.T) / (30 * order**0.5)
