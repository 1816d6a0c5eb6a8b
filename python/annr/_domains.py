"""Domains: boxes, balls, polytopes and their intersections. The geometry is the core's."""

from __future__ import annotations

import abc
import contextlib
import functools
import reprlib
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from annr import _core
from annr._arguments import Array, as_count, as_numbers, as_point_grid

Spec = dict[str, Any]


class Domain(abc.ABC):
    """A compact convex region with an interior: a `Box`, `Ball` or `Polytope`, or `a & b`.

    Domains are immutable. Two are equal if they were given by the same numbers and names.
    """

    def __init__(self, dimension: int, names: Iterable[str] | None) -> None:
        self._names = _as_names(names, dimension)

    @abc.abstractmethod
    def _build(self) -> _core.Domain: ...

    @abc.abstractmethod
    def _geometry(self) -> Spec:
        """The kind of domain and the arguments that give it, names aside."""

    @functools.cached_property
    def _native(self) -> _core.Domain:
        return self._build()

    @property
    def dimension(self) -> int:
        return len(self._names)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the axes: x0, x1, ... unless others were given."""
        return self._names

    @property
    def lower(self) -> Array:
        """The lower corner of the bounding box."""
        return _frozen(self._native.lower())

    @property
    def upper(self) -> Array:
        """The upper corner of the bounding box."""
        return _frozen(self._native.upper())

    @property
    def volume(self) -> float:
        """Exact for a box or a ball, otherwise a repeatable estimate."""
        return self._native.volume()

    def contains(self, X: ArrayLike) -> NDArray[np.bool_]:
        """Whether points of shape `(..., d)` are inside, allowing for rounding at the walls."""
        points = as_point_grid(X, self.dimension)
        inside = self._native.contains(points.reshape(-1, self.dimension))
        return inside.reshape(points.shape[:-1])[()]

    def sample(self, n: int, seed: int | None = None) -> Array:
        """Draw `n` independent uniform points, as an array of shape `(n, d)`."""
        bits = secrets.randbits(64) if seed is None else as_count(seed, "seed", 0, 2**64 - 1)
        return self._native.sample(as_count(n, "n"), bits)

    def __and__(self, other: DomainLike) -> Domain:
        return _Intersection([self, _convert(other)])

    def __rand__(self, other: DomainLike) -> Domain:
        return _Intersection([_convert(other), self])

    def __eq__(self, other: object) -> bool:
        return to_spec(self) == to_spec(other) if isinstance(other, Domain) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._geometry()["kind"], self._names))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_spec, (to_spec(self),)

    def __repr__(self) -> str:
        geometry = self._geometry()
        kind = geometry.pop("kind").capitalize()
        arguments = [repr(value) for value in geometry.values()]
        if _is_named(self):
            arguments.append(f"names={list(self._names)}")
        return f"{kind}({', '.join(arguments)})"


DomainLike = Domain | Mapping[str, ArrayLike] | ArrayLike


class Box(Domain):
    """The points with `lower <= x <= upper`."""

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, *, names: Iterable[str] | None = None
    ) -> None:
        self._corners = _as_vector(lower, "lower").tolist(), _as_vector(upper, "upper").tolist()
        super().__init__(len(self._native.lower()), names)

    def _build(self) -> _core.Domain:
        return _core.Domain.box(*self._corners)

    def _geometry(self) -> Spec:
        return {"kind": "box", "lower": self.lower.tolist(), "upper": self.upper.tolist()}


class Ball(Domain):
    """The points within `radius` of `center`."""

    def __init__(
        self, center: ArrayLike, radius: float, *, names: Iterable[str] | None = None
    ) -> None:
        length = as_numbers(radius, "radius")
        if length.ndim:
            raise ValueError(f"radius must be one number, but has shape {length.shape}")
        self._center = _as_vector(center, "center")
        self._radius = float(length)
        super().__init__(len(self._native.lower()), names)

    @property
    def center(self) -> Array:
        return self._center

    @property
    def radius(self) -> float:
        return self._radius

    def _build(self) -> _core.Domain:
        return _core.Domain.ball(self._center.tolist(), self._radius)

    def _geometry(self) -> Spec:
        return {"kind": "ball", "center": self._center.tolist(), "radius": self._radius}


class Polytope(Domain):
    """The points with `A @ x <= b`.

    An unbounded one may cut another domain, as in `box & Polytope([[1, 1]], [1])`. Any other use
    of it raises ValueError.
    """

    def __init__(self, A: ArrayLike, b: ArrayLike, *, names: Iterable[str] | None = None) -> None:
        self._a = _frozen(as_numbers(A, "A"))
        self._b = _as_vector(b, "b")
        if self._a.ndim != 2 or len(self._a) != len(self._b):
            raise ValueError(
                f"A must have shape ({len(self._b)}, d), a row for each entry of b, "
                f"not {self._a.shape}"
            )
        super().__init__(self._a.shape[1], names)
        _check_unless_unbounded(self)

    @property
    def A(self) -> Array:
        return self._a

    @property
    def b(self) -> Array:
        return self._b

    def _build(self) -> _core.Domain:
        return _core.Domain.polytope(*_stacked_rows([self]))

    def _geometry(self) -> Spec:
        return {"kind": "polytope", "A": self._a.tolist(), "b": self._b.tolist()}


class _Intersection(Domain):
    def __init__(self, parts: Sequence[Domain]) -> None:
        self._parts: list[Domain] = []
        for part in parts:
            self._parts += part._parts if isinstance(part, _Intersection) else [part]
        if len({part.dimension for part in parts}) != 1:
            dimensions = " and ".join(str(part.dimension) for part in parts)
            raise ValueError(f"cannot intersect domains of {dimensions} dimensions")
        names = [part.names for part in parts if _is_named(part)]
        if len(set(names)) > 1:
            raise ValueError(f"cannot intersect domains whose axes have different names: {names}")
        super().__init__(parts[0].dimension, names[0] if names else None)
        _check_unless_unbounded(self)

    def _build(self) -> _core.Domain:
        solids = [part._native for part in self._parts if not isinstance(part, Polytope)]
        a, b = _stacked_rows([part for part in self._parts if isinstance(part, Polytope)])
        if not solids:
            return _core.Domain.polytope(a, b)
        solid = functools.reduce(_core.Domain.intersect, solids)
        return solid.cut(a, b) if b else solid

    def _geometry(self) -> Spec:
        return {"kind": "intersection", "parts": [to_spec(part) for part in self._parts]}

    def __repr__(self) -> str:
        return " & ".join(map(repr, self._parts))


def as_domain(spec: DomainLike) -> Domain:
    """A usable domain, from a Domain, `[(low, high), ...]` or `{"name": (low, high), ...}`."""
    domain = _convert(spec)
    try:
        domain._native  # noqa: B018
    except _core.UnboundedDomain as error:
        raise ValueError(str(error)) from None
    return domain


def to_spec(domain: Domain) -> Spec:
    """Describe a domain exactly, in JSON's types. Stored files hold this, so it must not change."""
    return {**domain._geometry(), "names": list(domain.names)}


def from_spec(spec: Mapping[str, Any]) -> Domain:
    """The inverse of `to_spec`."""
    match spec:
        case {"kind": "box", "lower": lower, "upper": upper, "names": names}:
            return Box(lower, upper, names=names)
        case {"kind": "ball", "center": center, "radius": radius, "names": names}:
            return Ball(center, radius, names=names)
        case {"kind": "polytope", "A": a, "b": b, "names": names}:
            return Polytope(a, b, names=names)
        case {"kind": "intersection", "parts": [_, _, *_] as parts}:
            return _Intersection([from_spec(part) for part in parts])
    raise ValueError(f"not the description of a domain: {reprlib.repr(spec)}")


def _convert(spec: DomainLike) -> Domain:
    if isinstance(spec, Domain):
        return spec
    names = list(spec) if isinstance(spec, Mapping) else None
    bounds = as_numbers(list(spec.values()) if isinstance(spec, Mapping) else spec, "domain")
    if bounds.ndim != 2 or bounds.shape[1] != 2:
        raise ValueError(
            "domain must be a Domain or give one (low, high) for each axis, as in "
            f"[(0, 1)] or {{'x': (0, 1), 'y': (2, 5)}}, not {reprlib.repr(spec)}"
        )
    return Box(bounds[:, 0], bounds[:, 1], names=names)


def _check_unless_unbounded(domain: Domain) -> None:
    with contextlib.suppress(_core.UnboundedDomain):
        domain._native  # noqa: B018


def _stacked_rows(polytopes: Sequence[Polytope]) -> tuple[list[float], list[float]]:
    return [x for p in polytopes for x in p.A.flat], [x for p in polytopes for x in p.b]


def _frozen(numbers: ArrayLike) -> Array:
    array = np.array(numbers, dtype=np.float64)
    array.flags.writeable = False
    return array


def _as_vector(data: ArrayLike, name: str) -> Array:
    vector = np.atleast_1d(as_numbers(data, name))
    if vector.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {vector.shape}")
    return _frozen(vector)


def _as_names(names: Iterable[str] | None, dimension: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x{axis}" for axis in range(dimension))
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a list of strings, not {names!r}")
    given = tuple(names)
    if not all(isinstance(name, str) for name in given):
        raise TypeError(f"the names of the domain's axes must be strings, not {given}")
    if len(given) != dimension or len(set(given)) != dimension:
        raise ValueError(f"names must be {dimension} different strings, not {given}")
    return tuple(map(str, given))


def _is_named(domain: Domain) -> bool:
    return domain.names != _as_names(None, domain.dimension)
