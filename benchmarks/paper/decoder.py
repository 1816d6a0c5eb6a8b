"""The decoder that train_vae.py trains, and its volume density, in plain numpy."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from ..problems import Problem


@cache
def _layers() -> list[tuple[np.ndarray, np.ndarray]]:
    with np.load(Path(__file__).with_name("decoder.npz")) as stored:
        arrays = [stored[f"arr_{i}"].astype(float) for i in range(len(stored))]
    return [(weight.T, bias) for weight, bias in zip(arrays[::2], arrays[1::2], strict=True)]


def decode(latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The images, (n, 784), and their derivatives along both latent axes, (2, n, 784)."""
    *hidden, (last_weight, last_bias) = _layers()
    signal, tangents = latent, np.eye(2)[:, None, :]
    for weight, bias in hidden:
        signal = np.maximum(signal @ weight + bias, 0)
        tangents = (tangents @ weight) * (signal > 0)
    images = expit(signal @ last_weight + last_bias)
    return images, (tangents @ last_weight) * images * (1 - images)


def volume_density(latent: np.ndarray) -> np.ndarray:
    """The square root of the Gram determinant of the decoder's Jacobian."""
    densities = []
    for block in np.array_split(latent, len(latent) // 500 + 1):
        tangents = decode(block)[1]
        densities.append(np.sqrt(np.linalg.det(np.einsum("inp,jnp->nij", tangents, tangents))))
    return np.concatenate(densities)


LATENT = Problem("latent", volume_density, 2, -1, 1, budget=1000, smooth=False)
