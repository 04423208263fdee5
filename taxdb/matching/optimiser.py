"""Adam (Kingma and Ba 2015) in the principal axes of a layer's inputs and gradients.

This is SOAP (Vyas et al. 2024, arXiv:2409.11321), with the axes taken from the moments of the inputs and
of the gradients apart. Incomes are strongly correlated, and plain Adam needs many times the rounds.
"""

import numpy as np

from taxdb.support.arrays import Array

MOMENTUM = 0.9
MEMORY = 0.99
TINY = 1e-4


class Layer:
    """A matrix of weights, and the state of its descent."""

    def __init__(self, weights: Array) -> None:
        self.weights = weights.astype(np.float32)
        self._velocity = np.zeros_like(self.weights)
        self._variance = np.zeros_like(self.weights)
        self._moments = [np.zeros((size, size), np.float32) for size in weights.shape]
        self._axes = [np.eye(size, dtype=np.float32) for size in weights.shape]

    def descend(self, inputs: Array, gradients: Array, rate: float, *, watch: bool, turn: bool) -> None:
        """Take one step. `watch` updates the moments that give the axes, and `turn` the axes."""
        if watch or turn:
            for moment, values in zip(self._moments, (inputs, gradients), strict=True):
                moment += 0.1 * (values.T @ values - moment)
        if turn:
            self._turn()
        left, right = self._axes
        gradient = left.T @ (inputs.T @ gradients) @ right
        self._velocity += (1 - MOMENTUM) * (gradient - self._velocity)
        self._variance += (1 - MEMORY) * (gradient * gradient - self._variance)
        self.weights -= left @ (rate * self._velocity / (np.sqrt(self._variance) + TINY)) @ right.T

    def _turn(self) -> None:
        axes = [np.linalg.eigh(moment.astype(np.float64))[1].astype(np.float32) for moment in self._moments]
        left, right = (new.T @ old for new, old in zip(axes, self._axes, strict=True))
        self._velocity = left @ self._velocity @ right.T
        self._variance = left**2 @ self._variance @ (right**2).T
        self._axes = axes
