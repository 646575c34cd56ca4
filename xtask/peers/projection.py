"""Shift-and-invert Krylov projection with exact modal steps, in NumPy and SciPy.

With the shift g, M = (E - gA)^-1 E, r = (E - gA)^-1 f and z = 1 - gs, a port with the column f has

    C (sE - A)^-1 f = g C r + g z C M (I - z M)^-1 r.

Arnoldi's process on M, in the energy product, makes the last term a sum over Ritz values. It needs
only the states that store energy, so E may be singular. Each port has a space of its own; in the
adjoint form all matrices are transposed, and each output has one.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from problem import Array, Problem
from scipy import sparse
from scipy.sparse.linalg import splu

# Real where all Ritz values are, and otherwise complex.
Numbers = NDArray[Any]

# A space is complete once orthogonalization leaves this share of a vector, which is rounding.
EXHAUSTED = 1e-14
# SuperLU factors the heat block 10% and the membrane 35% faster than with its default panels.
PANEL = 8
# exp(-x * x) is below the rounding of doubles beyond this.
BUMP_REACH = 6.1


@dataclass
class StepResponse:
    """The real part of `steady + residues @ exp(rates * t)`, with a row for each reading."""

    steady: Array
    residues: Numbers
    rates: Numbers


class Spaces:
    """A Krylov space for each port, or in the adjoint form for each output. They can be grown."""

    def __init__(self, problem: Problem, shift: float, adjoint: bool) -> None:
        e = sparse.eye_array(problem.x0.size, format="csc") if problem.e is None else problem.e
        pencil, energy = e - shift * problem.a, problem.energy
        starts, self.readings = problem.forcing, problem.c
        if problem.drifts:
            # The change from the initial state x0 answers to a step on a further port, A x0.
            starts = sparse.hstack([starts, (problem.a @ problem.x0)[:, None]])
        if adjoint:
            pencil, e, starts, self.readings = pencil.T, e.T, problem.c.T, problem.forcing.T
            # This form takes Q = I. Dividing a diagonal E out has scaled the adjoint by E.
            energy = energy.power(-1) if problem.e is None else energy
        self.factor = splu(
            pencil.tocsc(),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            panel_size=PANEL,
            options={"SymmetricMode": True},
        )
        stored = np.flatnonzero(abs(e).sum(axis=0))
        self.stored = slice(None) if stored.size == e.shape[0] else stored
        self.e = e.tocsc()[:, self.stored].tocsr()
        energy = energy[self.stored][:, self.stored]
        diagonal = energy.diagonal()
        self.energy = diagonal if energy.nnz == np.count_nonzero(diagonal) else energy
        self.shift, self.starts, count = shift, starts.toarray(), starts.shape[1]
        self.basis = np.empty((count, 0, stored.size))
        # Column k holds the coordinates of the k-th solve: r, then M times each basis vector.
        self.coordinates = np.empty((count, 0, 0))
        self.read: list[Array] = []

    def weighted(self, vectors: Array) -> Array:
        """The energy matrix times each row."""
        is_diagonal = self.energy.ndim == 1
        return np.asarray(vectors * self.energy if is_diagonal else (self.energy @ vectors.T).T)

    def grow(self, size: int) -> None:
        """Takes every space to `size` vectors, and finds the images of them all."""
        count, known, length = self.basis.shape
        if size < known:
            return
        basis, coordinates = np.empty((count, size + 1, length)), np.zeros((count, *[size + 1] * 2))
        basis[:, :known], coordinates[:, :known, :known] = self.basis, self.coordinates
        # A run that was cut off may have left readings behind.
        del self.read[known:]
        for k in range(known, size + 1):
            solved = self.factor.solve(self.e @ basis[:, k - 1].T if k else self.starts)
            self.read.append(self.readings @ solved)
            vectors = np.ascontiguousarray(solved.T[:, self.stored])
            for _ in range(2):
                weighted = self.weighted(vectors)
                for space, vector in enumerate(vectors):
                    overlap = basis[space, :k] @ weighted[space]
                    vector -= overlap @ basis[space, :k]
                    coordinates[space, :k, k] += overlap
            norms = np.sqrt(abs(np.einsum("ij,ij->i", vectors, self.weighted(vectors))))
            norms[norms <= EXHAUSTED * np.linalg.norm(coordinates[:, :k, k], axis=1)] = 0
            coordinates[:, k, k] = norms
            basis[:, k] = vectors / np.where(norms, norms, np.inf)[:, None]
        self.basis, self.coordinates = basis, coordinates

    def step_responses(self, size: int) -> list[StepResponse]:
        """The response of each space's first `size` vectors."""
        size = min(size, self.basis.shape[2])
        self.grow(size)
        responses, by_space = [], np.array(self.read).T
        for coordinates, read in zip(self.coordinates, by_space, strict=True):
            k = np.count_nonzero(coordinates.diagonal()[:size])
            ritz, vectors = np.linalg.eig(coordinates[:k, 1 : k + 1])
            start = np.linalg.solve(vectors, coordinates[:k, 0])
            # One of each conjugate pair stands for both.
            kept = ritz.imag >= 0
            ritz, start = ritz[kept], (start * (1 + (ritz.imag > 0)))[kept]
            shares = read[:, 1 : k + 1] @ vectors[:, kept] * (self.shift * start / (1 - ritz))
            steady = self.shift * read[:, 0] + shares.sum(axis=1).real
            responses.append(StepResponse(steady, -shares / ritz, (1 - 1 / ritz) / self.shift))
        return responses


def harmonics(kind: float, a: float, b: float, t_end: float) -> tuple[Array, Numbers]:
    """A wave as a sum of `amplitudes * exp(1j * frequencies * t)`, exact to rounding."""
    if not kind:
        power = int(b)
        binomials = [(-1) ** k * math.comb(power, k) for k in range(power + 1)]
        return a * np.arange(power, -power - 1, -2.0), np.array(binomials) / 2j**power
    period = max(a, t_end - a) + BUMP_REACH * math.sqrt(b)
    count = math.ceil(BUMP_REACH * period / (math.pi * math.sqrt(b)))
    frequencies = 2 * math.pi / period * np.arange(-count, count + 1.0)
    spectrum = np.exp(-b * frequencies**2 / 4 - 1j * a * frequencies)
    return frequencies, math.sqrt(math.pi * b) / period * spectrum


class Excitation:
    """The changes of the input on some ports, sorted into the intervals between the samples."""

    def __init__(self, problem: Problem, ports: list[int]) -> None:
        self.times, lines = problem.times, [problem.by_port[port] for port in ports]
        self.waves = [(ports.index(p), kind, a, b) for p, kind, a, b in problem.waves if p in ports]
        self.slopes = np.array([own.slope[own.before(self.times)] for own in lines]).T
        # What holds the initial state steady moves nothing.
        holding = [own.level[0] - own.jump[0] for own in lines]
        self.values = problem.sampled_input[:, ports] - holding
        # Like all samples, the first has the limit from the left.
        self.slopes[0] = self.values[0] = 0
        starts = np.concatenate([own.start for own in lines])
        interval = self.times.searchsorted(starts, side="right")
        self.owner = np.repeat(np.arange(len(ports)), [own.start.size for own in lines])
        self.age = self.times[interval] - starts

        def by_interval(changes: list[Array]) -> Any:
            entries = (np.concatenate(changes), interval, np.arange(starts.size + 1))
            return sparse.csc_array(entries, shape=(self.times.size, starts.size))

        self.bends = by_interval([np.diff(own.slope, prepend=0) for own in lines])
        self.jumps = by_interval([own.jump for own in lines])

    def convolve(self, rates: Numbers, weights: Numbers) -> Numbers:
        """The integral of exp(rate (t - s)) du(s) at the samples, for each rate.

        `weights` has a row for each port, and says how much of it each rate gets.
        """
        # Rounding can give the fast modes of a singular E either sign. They die at once.
        decay = rates - 2 * np.maximum(rates.real, 0)
        step = self.times[1]
        own = weights[self.owner] if len(weights) > 1 else weights
        growth = np.expm1(np.outer(self.age, decay))
        sums = self.bends @ (growth * own) / rates
        if self.jumps.data.any():
            sums += self.jumps @ (np.exp(np.outer(self.age, decay)) * own)
        ramps = np.ascontiguousarray(weights * (np.expm1(step * decay) / rates))
        sums[1:] += (self.slopes[:-1] @ ramps.view(float)).view(ramps.dtype)
        # Each interval's share is carried to all later samples, over spans that double.
        span = 1
        while span < len(sums):
            sums[span:] += np.exp(span * step * decay) * sums[:-span]
            span *= 2
        for port, kind, a, b in self.waves:
            frequencies, amplitudes = harmonics(kind, a, b, self.times[-1])
            spin = 1j * frequencies[:, None]
            forced = amplitudes[:, None] * spin / (spin - rates)
            free = np.exp(np.outer(self.times, decay)) * (amplitudes.sum() - forced.sum(axis=0))
            sums = sums + weights[port] * (np.exp(self.times[:, None] * spin.T) @ forced + free)
        return np.asarray(sums)


class Projection:
    """One of the two forms."""

    def __init__(self, problem: Problem, adjoint: bool) -> None:
        self.problem, self.adjoint = problem, adjoint
        self.kept: Spaces | None = None

    def outputs(self, shift: float, size: int, keep: bool) -> Array:
        """C x at the samples. With `keep`, the spaces serve the next call with this shift too."""
        spaces = self.kept if keep and self.kept and self.kept.shift == shift else None
        spaces = spaces or Spaces(self.problem, shift, self.adjoint)
        self.kept = spaces if keep else None
        y = np.tile(self.problem.c @ self.problem.x0, (self.problem.times.size, 1))
        responses = spaces.step_responses(size)
        if self.problem.drifts:
            drift = responses.pop()
            modes = np.exp(np.outer(self.problem.times, drift.rates))
            y += drift.steady + (modes @ drift.residues.T).real
        if self.adjoint:
            u = Excitation(self.problem, list(range(self.problem.ports)))
            y += u.values @ np.column_stack([response.steady for response in responses])
            for output, response in enumerate(responses):
                y[:, output] += u.convolve(response.rates, response.residues).real.sum(axis=1)
        else:
            for port, response in enumerate(responses):
                u = Excitation(self.problem, [port])
                modes = u.convolve(response.rates, np.ones((1, response.rates.size)))
                y += u.values * response.steady + (modes @ response.residues.T).real
        return y
