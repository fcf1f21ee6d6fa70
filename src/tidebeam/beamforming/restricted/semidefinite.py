"""Cones of Hermitian matrices for the central path. A matrix H is stored as the real one Re H + Im H, of equal norm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.restricted.path import Cones


def pack(matrices: Complexes) -> Reals:
    """[..., M, M] to [..., M²]"""
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def unpack(vector: Reals, size: int) -> Complexes:
    """To [count, M, M]."""
    packed = vector.reshape(-1, size, size)
    return (0.5 + 0.5j) * packed + (0.5 - 0.5j) * packed.mT


def adjoint(matrices: NDArray[Any]) -> Complexes:
    return matrices.conj().mT


class SemidefiniteCones:
    """`count` cones of one size. The scaling is W⁻ᵀS = T S Tᴴ, with T chosen to make λ diagonal."""

    def __init__(self, count: int, size: int) -> None:
        self._size = size
        self._scaling = np.tile(np.eye(size, dtype=np.complex128), (count, 1, 1))
        self._values = np.ones((count, size))
        self.identity = pack(self._scaling).ravel()

    def scale_at(self, slack: Reals, multiplier: Reals) -> Reals:
        slack_root, multiplier_root = (np.linalg.cholesky(unpack(each, self._size)) for each in (slack, multiplier))
        left, self._values, _ = np.linalg.svd(adjoint(multiplier_root) @ slack_root)
        self._scaling = adjoint(multiplier_root @ left) / np.sqrt(self._values)[:, :, None]
        return (self._values[:, :, None] * np.eye(self._size)).ravel()

    def shrink(self, vector: Reals) -> Reals:
        return pack(self._scaling @ unpack(vector, self._size) @ adjoint(self._scaling)).ravel()

    def restore(self, vector: Reals) -> Reals:
        return pack(adjoint(self._scaling) @ unpack(vector, self._size) @ self._scaling).ravel()

    def quotient(self, left: Reals, right: Reals) -> Reals:
        product = unpack(left, self._size) @ unpack(right, self._size)
        return pack((product + adjoint(product)) / (self._values[:, :, None] + self._values[:, None, :])).ravel()

    def reach(self, step: Reals) -> float:
        relative = unpack(step, self._size) / np.sqrt(self._values[:, :, None] * self._values[:, None, :])
        return -float(np.linalg.eigvalsh(relative).min(initial=0))

    def hessian(self, cone: int) -> Reals:
        """W⁻¹W⁻ᵀ of one cone, [M², M²]: the map from H to P H P, with P = TᴴT."""
        square = adjoint(self._scaling[cone]) @ self._scaling[cone]
        pairs = square[:, None, :, None] * square.T[None, :, None, :]
        return (pairs.real + pairs.imag.mT).reshape(self._size**2, self._size**2)


class ConeProduct:
    """Several kinds of cones, end to end."""

    def __init__(self, *parts: Cones) -> None:
        self.identity = np.concatenate([part.identity for part in parts])
        ends = np.cumsum([len(part.identity) for part in parts]).tolist()
        self.spans = [slice(end - len(part.identity), end) for part, end in zip(parts, ends, strict=True)]
        self._parts = [(part, span) for part, span in zip(parts, self.spans, strict=True) if len(part.identity)]

    def scale_at(self, slack: Reals, multiplier: Reals) -> Reals:
        return np.concatenate([part.scale_at(slack[span], multiplier[span]) for part, span in self._parts])

    def shrink(self, vector: Reals) -> Reals:
        return np.concatenate([part.shrink(vector[span]) for part, span in self._parts])

    def restore(self, vector: Reals) -> Reals:
        return np.concatenate([part.restore(vector[span]) for part, span in self._parts])

    def quotient(self, left: Reals, right: Reals) -> Reals:
        return np.concatenate([part.quotient(left[span], right[span]) for part, span in self._parts])

    def reach(self, step: Reals) -> float:
        return max(part.reach(step[span]) for part, span in self._parts)
