"""The losses on the rows of a linear model."""

import math

import numpy as np
from scipy.special import expit, xlogy

from .._storage.loss import Formulas, Loss
from .._validation.types import Floats


class LogLoss(Loss):
    kernel = "log"

    def formulas(self, z: Floats) -> Formulas:
        w, safe = self.w, np.where(self.w > 0, z, 1.0)
        return (
            lambda: self.constant * z - xlogy(w, safe),
            lambda: self.constant - w / safe,
            lambda: w / safe**2,
        )


class LogisticLoss(Loss):
    kernel = "logistic"

    def slope_radius(self, slopes: Floats, gap: float) -> float:
        return math.sqrt(gap * (self.w * self.y**2).max() / 2)

    def formulas(self, z: Floats) -> Formulas:
        w, y = self.w, self.y
        return (
            lambda: w * np.logaddexp(0, -y * z),
            lambda: -w * y * expit(-y * z),
            lambda: w * expit(z) * expit(-z),
        )


class SquareLoss(Loss):
    kernel, is_quadratic = "square", True

    def slope_radius(self, slopes: Floats, gap: float) -> float:
        return math.sqrt(2 * gap)

    def formulas(self, z: Floats) -> Formulas:
        return lambda: z**2 / 2, lambda: z, lambda: self.w


class EntropyLoss(Loss):
    kernel = "entropy"

    def formulas(self, z: Floats) -> Formulas:
        w, safe = self.w, np.where(self.w > 0, z, 1.0)
        return (
            lambda: w * z * (np.log(safe) - self.y - 1),
            lambda: w * (np.log(safe) - self.y),
            lambda: w / safe,
        )


class PowerLoss(Loss):
    kernel = "power"

    def formulas(self, z: Floats) -> Formulas:
        q, values = self.constant, self.w * z**-self.constant
        return lambda: values, lambda: -q * values / z, lambda: q * (q + 1) * values / z**2


class ExponentialLoss(Loss):
    kernel = "exponential"

    def slope_radius(self, slopes: Floats, gap: float) -> float:
        """No curvature on the way exceeds the highest rate plus that distance."""
        return gap + math.sqrt(gap * (gap + 2 * max((slopes + self.y).max(), 0)))

    def formulas(self, z: Floats) -> Formulas:
        rates = self.w * np.exp(z)
        return lambda: rates - self.y * z, lambda: rates - self.y, lambda: rates
