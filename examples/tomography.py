"""Reconstruct a three-qubit GHZ state from the counts of Pauli measurements."""

from functools import reduce
from itertools import product

import numpy as np

import scfw

QUBITS, SHOTS = 3, 500

ghz = np.zeros(2**QUBITS)
ghz[[0, -1]] = np.sqrt(0.5)

# The rows are the eigenvectors of Z, X and Y.
bases = [np.eye(2), np.array([[1, 1], [1, -1]]) / 2**0.5, np.array([[1, 1j], [1, -1j]]) / 2**0.5]
settings = [reduce(np.kron, choice) for choice in product(bases, repeat=QUBITS)]
rng = np.random.default_rng(0)
counts = [rng.multinomial(SHOTS, np.abs(kets.conj() @ ghz) ** 2) for kets in settings]

objective = scfw.Tomography(np.concatenate(settings), np.concatenate(counts))
result = scfw.minimize(objective, scfw.Spectraplex())

print(f"{result.status.name} in {result.time * 1e3:.1f} ms, gap {result.gap:.1e}")
print(f"Fidelity with the true state: {(ghz @ result.x @ ghz).real:.5f}")
print("Largest eigenvalues:", np.linalg.eigvalsh(result.x)[::-1][:3].round(5))
