"""Fits a mixture to a target on the unit cube, by adaptive importance sampling.

Each round draws from the mixture, refits its Gaussians to the weighted draws, and adds Gaussians
where the target most exceeds it. The known points take part in that last step, so a peak that the
model has seen is found however small it is.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from annr._arguments import Array
from annr._density.mixture import UNIFORM_SHARE, Gaussian, Mixture
from annr._density.weights import effective_size, log_sum, normalized

LogTarget = Callable[[Array], Array]
"""Maps n points of the unit cube to the (n, k) logarithms of the outputs' magnitudes."""

# None of these can bias a result, since the final draws are new. They trade time for variance.
_ROUND_DRAWS, _ROUND_DRAWS_PER_AXIS = 4096, 512  # Enough to fit a few dozen covariances.
_MAX_ROUNDS = 30  # Then the rounds have cost twice the final draws.
_FEW_GAUSSIANS, _PLAIN_ROUNDS = 12, 10  # A straight ridge takes fewer of both in the cube itself.
_POOLED_ROUNDS = 3  # Older draws come from too different a mixture to help a refit.
_PATIENCE = 3  # Rounds without progress; one or two happen by chance.
_PROGRESS = 1.1  # A smaller gain in efficiency is within its noise.
_HOPELESS_EFFICIENCY = 0.01  # Below it the efficiency is mostly noise, so no round has stalled.
_GOOD_EFFICIENCY = 0.6  # Perfection would then lower the error by only a quarter.
_GOOD_UNIFORM_EFFICIENCY = 0.08  # Lower, because one whole lattice beats many small ones.
_MAX_GAUSSIANS = 100  # With more, the mixture costs more than the predictions.
_NEW_PER_ROUND, _SHARE_OF_NEW = 6, 0.05  # The fitted Gaussians keep three quarters of the draws.
_MAX_PATCHES, _SHARE_OF_PATCH = 200, 0.002  # The fitted Gaussians keep half of the draws.
_LOG_UNCOVERED = np.log(20.0)  # A point is uncovered if its weight is this far above the mean.
_SHARE_FLOOR = 0.15  # Spread evenly, it keeps a mode alive while its mass is underestimated.
_WIDENING, _PATCH_WIDENING = 1.1, 1.5  # Of variances: too wide costs little, too narrow much.
_DIAGONAL_SHARE = 0.1  # Keeps the covariance of a few neighbours from being flat.
_NEGLIGIBLE_WEIGHT = 1e-4  # Of the capped weight; such draws cost time and move nothing.
_UNSEEN_LOG_VOLUME = -50.0  # An output that the draws missed is taken to be so narrow a peak.
_OFF_THE_WALL = 1e-6  # A wall is infinitely far away once stretched.


def fit_proposal(target: LogTarget, known: Array, rng: np.random.Generator) -> Mixture:
    uniform = Mixture(known.shape[1], [], np.empty(0))
    efficiency, bent = _fit(uniform, target, known, _MAX_ROUNDS, rng)
    if len(bent.gaussians) <= _FEW_GAUSSIANS:
        return bent
    # A long chain of Gaussians may be a straight ridge that stretching bent, and lack its ends.
    other, plain = _fit(replace(uniform, stretched=False), target, known, _PLAIN_ROUNDS, rng)
    is_good = other > min(efficiency, _GOOD_EFFICIENCY)
    return plain if is_good and len(plain.gaussians) < len(bent.gaussians) else bent


def _fit(
    mixture: Mixture, target: LogTarget, known: Array, rounds: int, rng: np.random.Generator
) -> tuple[float, Mixture]:
    """The efficiency of the last round, and the mixture."""
    dimension = known.shape[1]
    size = max(_ROUND_DRAWS, _ROUND_DRAWS_PER_AXIS * dimension)
    known_logs = target(known)
    known = mixture.from_unit(np.clip(known, _OFF_THE_WALL, 1.0 - _OFF_THE_WALL))
    recent: deque[tuple[Array, Array]] = deque(maxlen=_POOLED_ROUNDS)
    best_efficiency, stalled = 0.0, 0
    for _ in range(rounds):
        draws, log_proposal = mixture.draw(size, 1, rng)
        points = np.concatenate([draws, known])
        drawn_logs = np.where(
            log_proposal[:, None] < np.inf, target(mixture.to_unit(draws)), -np.inf
        )
        logs = _blend_outputs(np.concatenate([drawn_logs, known_logs]), log_proposal)
        weights = normalized(logs[: len(draws)] - log_proposal)
        efficiency = effective_size(weights) / len(draws)
        excess = logs - np.concatenate([log_proposal, mixture.log_density(known)])

        good = _GOOD_EFFICIENCY if mixture.gaussians else _GOOD_UNIFORM_EFFICIENCY
        improving = efficiency > _PROGRESS * best_efficiency or efficiency < _HOPELESS_EFFICIENCY
        stalled = 0 if improving else stalled + 1
        best_efficiency = max(best_efficiency, efficiency)
        covered = excess.max() < _LOG_UNCOVERED
        if np.isneginf(logs).all() or (covered and (efficiency > good or stalled >= _PATIENCE)):
            break
        if stalled >= 2 * _PATIENCE:
            break

        recent.append((draws, weights * efficiency))
        pooled_draws, pooled_weights = map(np.concatenate, zip(*recent, strict=True))
        mixture = _refit(mixture, pooled_draws, pooled_weights)
        mixture = _cover(mixture, points, logs)
    if stalled >= _PATIENCE:
        mixture = _refit(mixture, draws, weights)
    return efficiency, _patch(mixture, points, logs)


def _blend_outputs(logs: Array, log_proposal: Array) -> Array:
    """The mean of the outputs, each scaled to unit mass; the draws are the leading rows."""
    count = len(log_proposal)
    log_masses = log_sum(logs[:count] - log_proposal[:, None]) - np.log(count)
    log_masses = np.where(np.isfinite(log_masses), log_masses, logs.max(0) + _UNSEEN_LOG_VOLUME)
    scaled = logs - np.where(np.isfinite(log_masses), log_masses, 0.0)
    return np.asarray(log_sum(scaled, axis=1) - np.log(logs.shape[1]))


def _refit(mixture: Mixture, draws: Array, weights: Array) -> Mixture:
    """Two steps of expectation-maximisation."""
    if not mixture.gaussians or not weights.any():
        return mixture
    draws, weights = draws[weights > 0], weights[weights > 0]
    for _ in range(2):
        parts = mixture.log_parts(draws)
        owned = np.exp(parts - log_sum(parts)) * weights
        masses = owned.sum(axis=1)
        kept = np.argsort(-masses)[: _MAX_GAUSSIANS - _NEW_PER_ROUND]
        gaussians = [_move(mixture.gaussians[i], draws, owned[i]) for i in kept]
        shares = masses[kept] / masses.sum() + _SHARE_FLOOR / len(kept)
        mixture = replace(
            mixture, gaussians=gaussians, shares=shares / shares.sum() * (1 - UNIFORM_SHARE)
        )
    return mixture


def _move(gaussian: Gaussian, draws: Array, weights: Array) -> Gaussian:
    """Move a Gaussian towards its weighted draws, as far as their number justifies."""
    dimension = draws.shape[1]
    enough = _enough_points(dimension)
    if np.count_nonzero(weights) <= enough:
        return gaussian
    # Capping the largest weights keeps a few lucky draws from collapsing the Gaussian.
    weights = np.minimum(weights / np.partition(weights, -enough)[-enough].clip(1e-290), 1.0)
    draws, weights = draws[weights > _NEGLIGIBLE_WEIGHT], weights[weights > _NEGLIGIBLE_WEIGHT]
    if len(weights) < enough:
        return gaussian
    weights /= weights.sum()
    trust = 1.0 / (1.0 + dimension / effective_size(weights))
    mean = weights @ draws
    scatter = (draws - mean).T * weights @ (draws - mean)
    step = mean - gaussian.mean
    covariance = _WIDENING * trust * scatter + (1 - trust) * (
        gaussian.covariance + np.outer(step, step)
    )
    return Gaussian(gaussian.mean + trust * step, covariance)


def _cover(mixture: Mixture, points: Array, logs: Array) -> Mixture:
    """Add Gaussians at the points where the target most exceeds the mixture."""
    log_stretch = mixture.log_uniform(points)
    log_gaussians = mixture.log_gaussians(points) - log_stretch
    for added in range(_NEW_PER_ROUND):
        excess = logs - np.logaddexp(log_gaussians, np.log(1 - mixture.shares.sum()))
        worst = int(np.argmax(excess))
        if added and excess[worst] < _LOG_UNCOVERED:
            break
        gaussian = _around(points[worst], points, logs)
        shares = np.append(mixture.shares * (1 - _SHARE_OF_NEW), _SHARE_OF_NEW)
        scale = (1 - UNIFORM_SHARE) / shares.sum()
        log_gaussians = np.log(scale) + np.logaddexp(
            np.log(1 - _SHARE_OF_NEW) + log_gaussians,
            np.log(_SHARE_OF_NEW) + gaussian.log_density(points) - log_stretch,
        )
        mixture = replace(mixture, gaussians=[*mixture.gaussians, gaussian], shares=scale * shares)
    return mixture


def _patch(mixture: Mixture, points: Array, logs: Array) -> Mixture:
    """Cover what the rounds have left, such as the thin ends of a ridge, with light Gaussians.

    They are never refitted, since that would draw them away to the bulk of the mass.
    """
    log_proposal, log_stretch = mixture.log_density(points), mixture.log_uniform(points)
    patches: list[Gaussian] = []
    while len(patches) < _MAX_PATCHES and (logs - log_proposal).max() > _LOG_UNCOVERED:
        tight = _around(points[np.argmax(logs - log_proposal)], points, logs)
        patches.append(Gaussian(tight.mean, _PATCH_WIDENING * tight.covariance))
        added = np.log(_SHARE_OF_PATCH) + patches[-1].log_density(points) - log_stretch
        log_proposal = np.logaddexp(log_proposal, added)
    left = 1 - _SHARE_OF_PATCH * len(patches) / (1 - UNIFORM_SHARE)
    shares = np.append(left * mixture.shares, np.full(len(patches), _SHARE_OF_PATCH))
    return replace(mixture, gaussians=[*mixture.gaussians, *patches], shares=shares)


def _around(center: Array, points: Array, logs: Array) -> Gaussian:
    """A Gaussian shaped like the denser half of a point's neighbours."""
    dimension = len(center)
    count = _enough_points(dimension)
    offsets = points - center
    near = np.argpartition(np.einsum("ij,ij->i", offsets, offsets), 2 * count)[: 2 * count]
    offsets = offsets[near[np.argsort(-logs[near])[:count]]]
    scatter = offsets.T @ offsets / count
    return Gaussian(center, scatter + _DIAGONAL_SHARE * (np.diag(np.diag(scatter)) - scatter))


def _enough_points(dimension: int) -> int:
    """For a covariance whose widths are right to a factor of two."""
    return 10 + 4 * dimension
