"""The unitaries that quantum compilers meet."""

from functools import reduce

import numpy as np
import scipy.linalg
from scipy.stats import unitary_group

HADAMARD, PHASE, T = np.array([[1, 1], [1, -1]]) / 2**0.5, np.diag([1, 1j]), np.diag([1, np.exp(1j * np.pi / 4)])


def _circuit(qubits, rng, singles):
    x, states = np.eye(2**qubits, dtype=complex), np.arange(2**qubits)
    for _ in range(15 * qubits):
        first, second = rng.permutation(qubits)[:2]
        if (choice := rng.integers(len(singles) + 1)) == len(singles):
            x = x[states ^ ((states >> first & 1) << second)]  # CNOT
        else:
            x = reduce(np.kron, [singles[choice] if k == first else np.eye(2) for k in range(qubits)]) @ x
    return x


def _haar(qubits, rng):
    return unitary_group.rvs(2**qubits, random_state=rng)


def _kronecker(qubits, rng):
    first = rng.integers(1, qubits)
    factors = [_haar(k, rng) if rng.random() < 0.7 else np.eye(2**k) for k in (first, qubits - first)]
    return np.kron(*factors).astype(complex)


def _controlled(qubits, rng):
    targets = rng.integers(1, qubits)
    return scipy.linalg.block_diag(np.eye(2**qubits - 2**targets), _haar(targets, rng))


def _fourier(qubits, rng):
    """With its qubits in a random order, or its inverse."""
    order = np.arange(2**qubits).reshape([2] * qubits).transpose(rng.permutation(qubits)).ravel()
    x = scipy.linalg.dft(2**qubits, scale="sqrtn")[order]
    return x.conj().T if rng.random() < 0.5 else x


GATES = {
    "clifford": lambda qubits, rng: _circuit(qubits, rng, [HADAMARD, PHASE]),
    "clifford+t": lambda qubits, rng: _circuit(qubits, rng, [HADAMARD, PHASE, T]),
    "kronecker": _kronecker,
    "controlled": _controlled,
    "fourier": _fourier,
    "haar": _haar,
}


def gate(kind, qubits, seed):
    return GATES[kind](qubits, np.random.default_rng([seed, qubits]))
