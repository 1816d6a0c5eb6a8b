"""Measured data: rough values among precise ones, outliers, noise that varies, and large tables."""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import annr
import numpy as np

from .comparison.trial import sobol_points
from .problems import TEST_SEED, Function
from .tables import figure, markdown, publish

Rows = Iterator[list[object]]
FIRST_SEED = 100  # The model's constants were chosen on lower ones.


def wave(x: np.ndarray) -> np.ndarray:
    return np.sin(3 * x[:, 0]) * np.cos(2 * x[:, -1]) + x[:, 0] ** 2


def product(x: np.ndarray) -> np.ndarray:
    return np.prod(1 + 0.5 * np.sin(3 * x + np.arange(x.shape[1])), axis=1)


def step(x: np.ndarray) -> np.ndarray:
    return np.sin(2 * x[:, -1]) + 2 * (x[:, 0] > 0.3 + 0.4 * x[:, -1] ** 2)


def epidemic(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The most people ill at once in a chain-binomial SIR model of 990 + 10 people."""
    infection, recovery = 0.1 + 0.5 * x[:, 0], 0.1 + 0.3 * x[:, 1]
    healthy, ill = np.full(len(x), 990), np.full(len(x), 10)
    peak = ill
    while ill.any():
        new = rng.binomial(healthy, -np.expm1(-infection * ill / 1000))
        healthy, ill = healthy - new, ill + new - rng.binomial(ill, -np.expm1(-recovery))
        peak = np.maximum(peak, ill)
    return peak.astype(float)


def _generators(seeds: int) -> list[np.random.Generator]:
    return [np.random.default_rng(FIRST_SEED + seed) for seed in range(seeds)]


def _queries(dimension: int, count: int = 2000) -> np.ndarray:
    return np.random.default_rng(TEST_SEED).random((count, dimension))


def _model(dimension: int, predictor: str = "smooth", **settings: Any) -> annr.ANNR:
    return annr.ANNR([(0, 1)] * dimension, predictor=predictor, threads=1, **settings)


def _error(f: Function, x: np.ndarray, y: np.ndarray, own: Any = None, **settings: Any) -> float:
    model, queries = _model(x.shape[1], **settings), _queries(x.shape[1])
    model.tell(x, y, noise=own)
    return float(np.abs(model.predict(queries) - f(queries)).mean())


def _median_and_worst(ratios: list[float]) -> str:
    return f"{figure(float(np.median(ratios)))} ({figure(max(ratios))})"


def mixing(seeds: int) -> Rows:
    """The error with 200 rough values over that without; precise values have 0 or 0.01."""
    yield ["f", "d", "Precise values", "smooth", "linear", "nearest"]
    for f, d, n in [(wave, 1, 12), (wave, 2, 15), (wave, 2, 60), (product, 5, 60), (step, 2, 80)]:
        ratios: dict[str, list[float]] = {"smooth": [], "linear": [], "nearest": []}
        for rng in _generators(seeds):
            for precise, rough in [(0, 0.02), (0, 0.3), (0.01, 0.05), (0.01, 0.3)]:
                x, own = rng.random((n + 200, d)), np.repeat([precise, rough], [n, 200])
                y = f(x) + own * rng.standard_normal(len(x))
                for predictor, found in ratios.items():
                    alone = _error(f, x[:n], y[:n], own[:n], predictor=predictor)
                    found.append(_error(f, x, y, own, predictor=predictor) / alone)
        yield [f.__name__, d, n, *map(_median_and_worst, ratios.values())]


def outliers(seeds: int) -> Rows:
    """The error with 5% of gross errors over that without; the noise is 0.02."""
    kinds: dict[str, Callable[[np.random.Generator, int], Any]] = {
        "All 5": lambda rng, k: 5,
        "±0.2 to ±1,000": lambda rng, k: rng.choice([-1, 1], k) * 10 ** rng.uniform(-0.7, 3, k),
        "All 0.2": lambda rng, k: 0.2,
    }
    yield ["f", "d", "N", *kinds]
    for f, d, n in [
        (wave, 1, 60),
        (wave, 2, 150),
        (wave, 5, 150),
        (product, 4, 200),
        (step, 2, 200),
    ]:
        ratios: dict[str, list[float]] = {kind: [] for kind in kinds}
        for rng in _generators(seeds):
            x = rng.random((n, d))
            y = f(x) + 0.02 * rng.standard_normal(n)
            clean = _error(f, x, y, noise="auto")
            for kind, draw in kinds.items():
                spoilt = y.copy()
                spoilt[rng.choice(n, n // 20, replace=False)] += draw(rng, n // 20)
                ratios[kind].append(_error(f, x, spoilt, noise="auto") / clean)
        yield [f.__name__, d, n, *map(_median_and_worst, ratios.values())]


def _processes(x: np.ndarray, y: np.ndarray, queries: np.ndarray) -> Iterator[Any]:
    """scikit-learn's predictions with one level, and then with a fitted noise surface.

    That is a second process, fitted in turns to the logarithms of the expected squared residuals
    (Kersting et al., 2007).
    """
    from sklearn.gaussian_process import GaussianProcessRegressor as Process
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    mean, scale = y.mean(), y.std()
    y, signal = (y - mean) / scale, 1.0 * Matern(np.ones(x.shape[1]), nu=2.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of lengths at their bounds.
        fitted = Process(signal + WhiteKernel(0.1)).fit(x, y).kernel_
        process = Process(fitted.k1, alpha=fitted.k2.noise_level, optimizer=None).fit(x, y)
        surface = signal + WhiteKernel(1.0)
        for rounds in (0, 3):
            for _ in range(rounds):
                means, deviations = process.predict(x, return_std=True)
                squares = (y - means) ** 2 + deviations**2
                noise = Process(surface, normalize_y=True).fit(x, np.log(squares))
                surface, variances = noise.kernel_, np.exp(noise.predict(x))
                variances *= np.mean(squares / variances)  # A mean logarithm is too low.
                process = Process(process.kernel_, alpha=variances).fit(x, y)
            means, deviations = process.predict(queries, return_std=True)
            yield mean + scale * means, scale * deviations


def varying(seeds: int) -> Rows:
    """The epidemic at 300 evaluations. The quiet and the loud part are a third of the box each."""
    yield ["Model", "Error", "In the quiet part", "Coverage there", "In the loud part"]
    queries = _queries(2, 400)
    draws = epidemic(np.repeat(queries, 1000, axis=0), np.random.default_rng(TEST_SEED))
    truth, noise = draws.reshape(400, -1).mean(axis=1), draws.reshape(400, -1).std(axis=1)
    quiet, loud = noise < np.quantile(noise, 1 / 3), noise > np.quantile(noise, 2 / 3)

    def scores(means: np.ndarray, deviations: np.ndarray) -> list[float]:
        errors = np.abs(means - truth)
        covered = errors <= 2 * deviations
        return [errors.mean(), errors[quiet].mean(), covered[quiet].mean(), covered[loud].mean()]

    def trial(seed: int, rng: np.random.Generator) -> list[list[float]]:
        own, given = _model(2, noise="auto", seed=seed), _model(2, noise="auto")
        x = sobol_points(300, 2, rng)
        given.tell(x, y := epidemic(x, rng))
        own.run(lambda x: epidemic(x, rng), 300, vectorized=True, progress=False)
        ours = [model.predict(queries, return_std=True) for model in (own, given)]
        return [scores(*prediction) for prediction in (*ours, *_processes(x, y, queries))]

    means = np.mean([trial(*pair) for pair in enumerate(_generators(seeds))], axis=0)
    names = ["annr", "annr on Sobol points", "GP with one level", "GP with a noise surface"]
    for name, (error, in_quiet, *coverages) in zip(names, means, strict=True):
        yield [name, figure(error), figure(in_quiet), *(f"{share:.0%}" for share in coverages)]


def tables(seeds: int, sizes: tuple[int, ...] = (2500, 40_000, 1_000_000)) -> Rows:
    """Random points with a noise of 0.05, and the processor time to tell, fit and predict."""
    yield ["f", "d", *(f"{size:,}" for size in sizes)]
    for f, d in [(wave, 2), (product, 6)]:
        cells = []
        for size in sizes:
            start, errors = time.process_time(), []
            for rng in _generators(min(seeds, 3)):
                x = rng.random((size, d))
                errors.append(_error(f, x, f(x) + 0.05 * rng.standard_normal(size), noise="auto"))
            seconds = (time.process_time() - start) / len(errors)
            cells.append(f"{figure(float(np.mean(errors)))} ({figure(seconds)} s)")
        yield [f.__name__, d, *cells]


PARTS: dict[str, Callable[[int], Rows]] = {
    part.__name__: part for part in (mixing, outliers, varying, tables)
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=5)


def main(args: argparse.Namespace) -> int:
    for name in args.parts:
        rows = tables(1, (2500, 10_000)) if args.quick and name == "tables" else None
        header, *cells = rows or PARTS[name](1 if args.quick else args.seeds)
        publish(markdown(list(map(str, header)), cells), args.out / f"noise-{name}.md")
    return 0
