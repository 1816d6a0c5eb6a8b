"""Domains: boxes, balls, polytopes, other axes and parts of these. The geometry is the core's."""

from __future__ import annotations

import abc
import contextlib
import functools
import numbers
import reprlib
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from annr import _core
from annr._arguments import Array, as_count, as_numbers, as_point_grid, check_callable
from annr._axis_kinds import Interval, as_axis, axis_from_spec
from annr._distributions import DistributionLike, is_distribution
from annr._labelled import by_name
from annr._notes import add_note

Spec = dict[str, Any]
Where = Callable[[Array], ArrayLike]

_WHERE_FORM = (
    "where takes points of shape (n, d) and must return n booleans, as in lambda X: X[:, 0] < 1"
)


class Domain(abc.ABC):
    """Where f is learnt: a `Box`, `Ball` or `Polytope`, or an intersection `a & b`.

    A model's `domain` may also have other kinds of axes, and includes its `where`. Domains are
    immutable. Two are equal if they were given by the same numbers, names and test.
    """

    _where: Where | None = None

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
        """The number of axes, fixed ones included."""
        return len(self._names)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the axes: x0, x1, ... unless others were given."""
        return self._names

    @functools.cached_property
    def axes(self) -> tuple[Interval, ...]:
        """The axes of the bounding box. Each has a `kind`, a `low` and a `high`."""
        return tuple(map(Interval, self.lower, self.upper))

    @property
    def free(self) -> list[int]:
        """The indices of the axes that have more than one value."""
        return [index for index, axis in enumerate(self.axes) if axis.low < axis.high]

    @property
    def has_where(self) -> bool:
        """Whether a `where` test restricts the domain."""
        return self._where is not None

    @functools.cached_property
    def _fixed(self) -> dict[str, float]:
        named = zip(self.names, self.axes, strict=True)
        return {name: axis.low for name, axis in named if axis.low == axis.high}

    def points_of(self, X: Any, *, strict: bool = False) -> Array:
        """Read points as every method does, from an array or by their labels.

        Args:
            X: An array; or a table, a row or a dict whose labels name the axes, and which may
                leave out the fixed ones.
            strict: Refuse a table none of whose columns is an axis, rather than read it in order.

        Returns:
            An array of shape `(..., d)`.

        Raises:
            ValueError: If the shape is wrong, or an axis is missing or named twice.
        """
        return as_point_grid(by_name(X, self.names, self._fixed, strict=strict), self.dimension)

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
        """Exact for a box or a ball, otherwise a repeatable estimate.

        An `Integer` axis counts its values; a fixed one and a distribution count as 1.
        """
        return self._native.volume()

    def contains(self, X: ArrayLike) -> NDArray[np.bool_]:
        """Whether points of shape `(..., d)` are inside, allowing for rounding at the walls.

        Returns:
            Booleans of shape `(...)`.

        Raises:
            ValueError: If the shape is wrong, or a table lacks an axis.
        """
        points = self.points_of(X)
        inside = self._native.contains(points.reshape(-1, self.dimension))
        return inside.reshape(points.shape[:-1])[()]

    def sample(self, n: int, seed: int | None = None) -> Array:
        """Draw `n` independent points of the inputs' distribution.

        They are uniform, but for a `Log` axis, whose logarithm is, and for a distribution.

        Returns:
            An array of shape `(n, d)`.

        Raises:
            ValueError: If `n` or `seed` is negative.
        """
        bits = secrets.randbits(64) if seed is None else as_count(seed, "seed", 0, 2**64 - 1)
        return self._native.sample(as_count(n, "n"), bits)

    def __and__(self, other: DomainLike) -> Domain:
        return _Intersection([self, _convert(other)])

    def __rand__(self, other: DomainLike) -> Domain:
        return _Intersection([_convert(other), self])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Domain):
            return NotImplemented
        return self._identity() == other._identity()

    def _identity(self) -> object:
        return to_spec(self)

    def __hash__(self) -> int:
        return hash((self._geometry()["kind"], self._names))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_spec, (to_spec(self), self._where)

    def __repr__(self) -> str:
        geometry = self._geometry()
        kind = geometry.pop("kind").capitalize()
        arguments = [repr(value) for value in geometry.values()]
        if _is_named(self):
            arguments.append(f"names={list(self._names)}")
        return f"{kind}({', '.join(arguments)})"


DomainLike = (
    Domain
    | Mapping[str, Interval | DistributionLike | ArrayLike]
    | Sequence[Interval | DistributionLike | ArrayLike]
    | ArrayLike
)


class Box(Domain):
    """The points with `lower <= x <= upper`.

    Raises:
        ValueError: Unless the bounds are finite, and each lower one is below its upper one.
    """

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
    """The points within `radius` of `center`.

    Raises:
        ValueError: Unless the numbers are finite and the radius is positive.

    Examples:
        >>> Ball([0, 0], 1).contains([[0.6, 0.6], [0.8, 0.8]]).tolist()
        [True, False]
    """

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
        """The centre, of shape `(d,)`."""
        return self._center

    @property
    def radius(self) -> float:
        """The distance from the centre to the wall."""
        return self._radius

    def _build(self) -> _core.Domain:
        return _core.Domain.ball(self._center.tolist(), self._radius)

    def _geometry(self) -> Spec:
        return {"kind": "ball", "center": self._center.tolist(), "radius": self._radius}


class Polytope(Domain):
    """The points with `A @ x <= b`.

    An unbounded one may only cut another domain.

    Raises:
        ValueError: If the shapes do not match, or it has no interior. An unbounded one raises
            when it is used alone.

    Examples:
        >>> triangle = Box([0, 0], [1, 1]) & Polytope([[1, 1]], [1])
        >>> triangle.contains([[0.2, 0.7], [0.6, 0.7]]).tolist()
        [True, False]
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
        """The walls' outward normals, one to a row."""
        return self._a

    @property
    def b(self) -> Array:
        """The walls' limits."""
        return self._b

    def _build(self) -> _core.Domain:
        return _core.Domain.polytope(*_stacked_rows([self]))

    def _geometry(self) -> Spec:
        return {"kind": "polytope", "A": self._a.tolist(), "b": self._b.tolist()}


class _Intersection(Domain):
    def __init__(self, parts: Sequence[Domain]) -> None:
        if any(isinstance(part, _Product | _Restricted) for part in parts):
            raise ValueError(
                "only domains with plain axes and no where test can be intersected: "
                "give the condition as where= instead"
            )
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


class _Product(Domain):
    """A box with axes of any kind."""

    def __init__(self, axes: Sequence[Interval], names: Iterable[str] | None) -> None:
        self.axes = tuple(axes)
        super().__init__(len(self._native.lower()), names)

    def _build(self) -> _core.Domain:
        return _core.Domain.product([axis._native for axis in self.axes])

    def _geometry(self) -> Spec:
        return {"kind": "product", "axes": [axis._spec() for axis in self.axes]}

    def _identity(self) -> object:
        return self.axes, self.names

    def __repr__(self) -> str:
        named = dict(zip(self.names, self.axes, strict=True))
        return repr(named if _is_named(self) else list(self.axes))


class _Restricted(Domain):
    """The part of a domain in which a test holds."""

    def __init__(self, whole: Domain, where: Where) -> None:
        check_callable(where, "where")
        self._whole, self._where, self.axes = whole, where, whole.axes
        self._test = functools.partial(_verdicts, where)
        super().__init__(len(self._native.lower()), whole.names)

    def _build(self) -> _core.Domain:
        return self._whole._native.where(self._test)

    def _geometry(self) -> Spec:
        return self._whole._geometry() | {"where": True}

    def _identity(self) -> object:
        return self._whole._identity(), self._where

    def __repr__(self) -> str:
        return f"{self._whole!r} where {getattr(self._where, '__name__', 'a test')} holds"


def _verdicts(where: Where, points: Array) -> NDArray[np.bool_]:
    try:
        holds = np.asarray(where(points))
    except (ValueError, TypeError, IndexError) as error:  # As from a test written for one point.
        add_note(error, f"annr: {_WHERE_FORM}")
        raise
    if holds.shape not in ((len(points),), (len(points), 1)) or holds.dtype != bool:
        raise ValueError(
            f"{_WHERE_FORM}; for shape {points.shape} it gave {holds.dtype} {holds.shape}"
        )
    return holds


def restricted(domain: Domain, where: Where | None) -> Domain:
    """The part of `domain` in which `where` holds, if there is such a test."""
    return domain if where in (None, domain._where) else _Restricted(domain, where)


class Keywords:
    """Turns a point, or the columns of many, into f's keyword arguments. It can be pickled."""

    def __init__(self, domain: Domain) -> None:
        kinds = [int if axis._is_whole else float for axis in domain.axes]
        self._axes = list(zip(domain.names, kinds, strict=True))

    def __call__(self, points: Array) -> dict[str, Any]:
        return {
            name: kind(x) if points.ndim == 1 else x.astype(kind)
            for (name, kind), x in zip(self._axes, points.T, strict=True)
        }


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


def from_spec(spec: Mapping[str, Any], where: Where | None = None) -> Domain:
    """The inverse of `to_spec`, which notes that there is a test but cannot hold it."""
    if where is not None:
        return restricted(from_spec(spec), where)
    match spec:
        case {"kind": "product", "axes": [*axes], "names": names}:
            return _Product([axis_from_spec(axis) for axis in axes], names)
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
    if is_distribution(spec):
        raise ValueError(
            "domain must give one distribution for each axis, as in [scipy.stats.norm(0, 1)] or "
            "{'x': scipy.stats.norm(0, 1)}. Write dependent inputs inside f, in independent ones"
        )
    names = list(spec) if isinstance(spec, Mapping) else None
    entries: Any = list(spec.values()) if isinstance(spec, Mapping) else spec
    if not isinstance(entries, Sequence | Interval) or isinstance(entries, str):
        entries = as_numbers(entries, "domain").tolist()
    if not isinstance(entries, Sequence) or all(isinstance(x, numbers.Real) for x in entries):
        raise ValueError(
            "domain must be a Domain or give one (low, high) for each axis, as in "
            f"[(0, 1)] or {{'x': (0, 1), 'y': (2, 5)}}, not {reprlib.repr(spec)}"
        )
    bounds = None
    with contextlib.suppress(TypeError, ValueError):  # The axes below say what is wrong.
        bounds = as_numbers(entries, "domain")
    if names is None and bounds is not None and bounds.shape[1:] == (2,):
        return Box(bounds[:, 0], bounds[:, 1])
    axes = list(map(as_axis, entries, _as_names(names, len(entries))))
    if all(axis.kind == "linear" for axis in axes):
        return Box([axis.low for axis in axes], [axis.high for axis in axes], names=names)
    return _Product(axes, names)


def _check_unless_unbounded(domain: Domain) -> None:
    with contextlib.suppress(_core.UnboundedDomain):
        domain._native  # noqa: B018


def _stacked_rows(polytopes: Sequence[Polytope]) -> tuple[list[float], list[float]]:
    return [x for p in polytopes for x in p.A.flat], [x for p in polytopes for x in p.b]


def _frozen(data: ArrayLike) -> Array:
    array = np.array(data, dtype=np.float64)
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
