"""Quantum state tomography, against a conic solver and the RρR iteration."""

import time
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

import audit
import conic
import problems
from case import Case, Peer, Stop, Target

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def case(qubits: int) -> Case:
    kets, counts = problems.tomography(qubits)
    return Case(
        build=lambda scfw: (scfw.Tomography(kets, counts), scfw.Spectraplex()),
        audit=partial(audit.tomography, kets, counts),
        targets=[Target("speedup", 10)],
        peers=[
            Peer("RρR", partial(_r_rho_r, kets, counts), cap_seconds=20),
            conic.scs(partial(_conic_model, qubits, counts)),
        ],
    )


def _r_rho_r(kets: np.ndarray, counts: np.ndarray, stop: Stop) -> np.ndarray:
    deadline = time.perf_counter() + stop.seconds
    kets, counts = kets[counts > 0], counts[counts > 0]
    bras = kets.conj()
    state = np.eye(kets.shape[1], dtype=complex) / kets.shape[1]
    while True:
        # Viewed as reals, the row-wise product is the real part of <v|state|v>.
        probabilities = np.einsum("ij,ij->i", (bras @ state).view(float), bras.view(float))
        if -counts @ np.log(probabilities) <= stop.value or time.perf_counter() > deadline:
            return state
        r = kets.T @ (bras * (counts / probabilities)[:, None])
        state = r @ state @ r
        state = (state + state.conj().T) / (2 * np.trace(state).real)


def _kronecker_power(matrix: np.ndarray, power: int) -> sparse.csr_array:
    return reduce(partial(sparse.kron, format="csr"), [sparse.csr_array(matrix)] * power)


def _conic_model(qubits: int, counts: np.ndarray, cp: Any) -> tuple[Any, Any]:
    """The state in the Pauli basis, where an effect has 2^qubits non-zeros and not 4^qubits."""
    dimension = 2**qubits
    kets = problems.QUBIT_KETS
    expectations = np.einsum("ki,pij,kj->kp", kets.conj(), PAULIS, kets).real.round()
    to_probabilities = _kronecker_power(expectations, qubits)[counts > 0]
    # The Kronecker power interleaves the bits of an entry's row and column; separate them.
    rows_first = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
    entries = np.arange(dimension**2).reshape((2, 2) * qubits).transpose(rows_first).ravel()
    to_entries = _kronecker_power(PAULIS.reshape(4, 4).T / 2, qubits)[entries]

    coefficients = cp.Variable(dimension**2)
    real, imaginary = (
        cp.reshape(part @ coefficients, (dimension, dimension), order="C")
        for part in (to_entries.real.copy(), to_entries.imag.copy())
    )
    # The probabilities are scaled by the dimension and the weights to a mean of 1.
    likelihood = counts[counts > 0] / counts.mean() @ cp.log(to_probabilities @ coefficients)
    constraints = [cp.bmat([[real, -imaginary], [imaginary, real]]) >> 0, coefficients[0] == 1]
    return cp.Problem(cp.Maximize(likelihood), constraints), real + 1j * imaginary
