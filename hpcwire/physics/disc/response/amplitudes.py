"""What a potential psi induces in the disc, (1 - (1 + M)^-1) psi, for M on the real axis.

Each wire has its own frequency, and so its own M. That is complex and symmetric, and few of its
eigenvalues are large, so conjugate orthogonal gradients converge in a few steps.
"""

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import LANES, load, repeated, store
from hpcwire.physics.disc.response.matrix import ResponseMatrix, entries, packed_places

CONVERGED = 1e-6  # the residual over the result; single precision allows little less
MOST_STEPS = 40  # they then cost as much as a direct solve, which takes over
# On the axis Im M is pi S, which needs two nodes. The weights of the others are under this.
NEGLIGIBLE = 1e-6
NODES_AT_ONCE = 8  # `_real_parts` is written for this many, which stay in registers


def triangles_at(response: ResponseMatrix, weights: Array) -> Array:
    """M's lower triangle as [real or imaginary, wire, entry], in single precision.

    `weights` is [wire, sense and node]: the response's own, for M at real pattern speeds. A wire's
    result does not depend on the other wires.
    """
    spectrum, nodes = np.ascontiguousarray(response.spectrum, np.float32), response.used_nodes
    result = np.zeros((2, len(weights), entries(response.rank)), np.float32)
    spare = -len(nodes) % NODES_AT_ONCE
    real = np.zeros((len(weights), len(nodes) + spare), np.float32)
    real[:, : len(nodes)] = weights.real
    _real_parts(real, spectrum, np.concatenate([nodes, nodes[:1].repeat(spare)]), result[0])
    _imaginary_parts(weights.imag.astype(np.float32), spectrum, nodes, result[1])
    return result


def induced_amplitudes(triangles: Array, psi: Array) -> Array:
    """[wire, function], from the `triangles_at` each wire's Omega and a real psi[wire, function].

    A psi with fewer functions than the response takes the response of that lower rank.
    """
    places, induced = packed_places(psi.shape[1]), np.zeros(psi.shape, np.complex128)
    converged = np.zeros(len(psi), bool)
    _iterate(triangles, places.ravel(), psi.astype(np.complex128), induced, converged)
    for wire in np.flatnonzero(~converged):
        M = triangles[0, wire, places] + 1j * triangles[1, wire, places]
        induced[wire] = psi[wire] - np.linalg.solve(M + np.eye(len(M)), psi[wire])
    return induced


@compiled
def _real_parts(weights: Array, spectrum: Array, nodes: Array, out: Array) -> None:
    """Add weights @ spectrum[nodes]. BLAS would spend longer in copying the spectrum."""
    vectors = out.shape[1] // LANES
    sums = np.zeros((vectors, len(weights), LANES), np.float32)
    for n in range(0, len(nodes), NODES_AT_ONCE):
        S0, S1, S2 = spectrum[nodes[n]], spectrum[nodes[n + 1]], spectrum[nodes[n + 2]]
        S3, S4, S5 = spectrum[nodes[n + 3]], spectrum[nodes[n + 4]], spectrum[nodes[n + 5]]
        S6, S7, w = spectrum[nodes[n + 6]], spectrum[nodes[n + 7]], weights[:, n:]
        for v in range(vectors):
            a, b, c, d = load(S0, v), load(S1, v), load(S2, v), load(S3, v)
            e, f, g, h = load(S4, v), load(S5, v), load(S6, v), load(S7, v)
            for i in range(len(weights)):
                total = load(sums, v * len(weights) + i)
                total = total + repeated(w[i, 0]) * a + repeated(w[i, 1]) * b
                total = total + repeated(w[i, 2]) * c + repeated(w[i, 3]) * d
                total = total + repeated(w[i, 4]) * e + repeated(w[i, 5]) * f
                total = total + repeated(w[i, 6]) * g + repeated(w[i, 7]) * h
                store(sums, v * len(weights) + i, total)
    for i in range(len(weights)):
        row = out[i]
        for v in range(vectors):
            store(row, v, load(sums, v * len(weights) + i))
        for n in range(len(nodes)):
            for entry in range(vectors * LANES, len(row)):
                row[entry] += weights[i, n] * spectrum[nodes[n], entry]


@compiled
def _imaginary_parts(weights: Array, spectrum: Array, nodes: Array, out: Array) -> None:
    for i in range(len(weights)):
        for n in range(len(nodes)):
            if abs(weights[i, n]) > NEGLIGIBLE:
                weight, row, S = weights[i, n], out[i], spectrum[nodes[n]]
                for entry in range(len(row)):
                    row[entry] += weight * S[entry]


@compiled
def _iterate(triangles: Array, places: Array, psi: Array, induced: Array, converged: Array) -> None:
    """Solve (1 + M) induced = M psi for each wire, from zero."""
    rank = psi.shape[1]
    M, parts = np.empty((2, rank, rank), np.float32), np.empty((2, rank), np.float32)
    residual, direction = np.empty(rank, np.complex128), np.empty(rank, np.complex128)
    image = np.empty(rank, np.complex128)
    for wire in range(len(psi)):
        for part in range(2):
            triangle, square = triangles[part, wire], M[part].reshape(rank * rank)
            for n in range(len(places)):
                square[n] = triangle[places[n]]
        _multiply(M, psi[wire], parts, residual)
        before = 0j
        for step in range(MOST_STEPS):
            product, left, size = 0j, 0.0, 0.0
            for n in range(rank):
                product += residual[n] * residual[n]
                left += residual[n].real ** 2 + residual[n].imag ** 2
                size += induced[wire, n].real ** 2 + induced[wire, n].imag ** 2
            converged[wire] = left <= CONVERGED**2 * size
            if converged[wire] or product == 0:
                break
            kept = product / before if step else 0j
            for n in range(rank):
                direction[n] = residual[n] + kept * direction[n] if step else residual[n]
            _multiply(M, direction, parts, image)
            curvature, before = 0j, product
            for n in range(rank):
                image[n] += direction[n]
                curvature += direction[n] * image[n]
            if curvature == 0:
                break
            length = product / curvature
            for n in range(rank):
                induced[wire, n] += length * direction[n]
                residual[n] -= length * image[n]


@compiled
def _multiply(M: Array, x: Array, parts: Array, out: Array) -> None:
    """Set `out` to M x, for a symmetric M[real or imaginary, row, column]. `parts` is scratch."""
    real, imaginary = parts[0], parts[1]
    real[:], imaginary[:] = 0, 0
    for row in range(len(x)):
        p, q, A, B = np.float32(x[row].real), np.float32(x[row].imag), M[0, row], M[1, row]
        for n in range(len(x)):
            real[n] += p * A[n] - q * B[n]
            imaginary[n] += q * A[n] + p * B[n]
    for n in range(len(x)):
        out[n] = complex(real[n], imaginary[n])
