"""Continuing a stored run in a model that may have evaluations of its own."""

from __future__ import annotations

from pathlib import Path

from annr import _core
from annr._by_output import MisfitError, is_set
from annr._domains import from_spec
from annr._ledger import Ledger
from annr._storage.connection import validated
from annr._storage.database import FORMAT_VERSION, Contents


def merge(ledger: Ledger, stored: Contents, path: Path) -> int | None:
    """Give the ledger what it lacks of the file.

    Returns the position in the ledger's log from which the file can be added to, or None if the
    file must be written anew.
    """
    settings = ledger.settings()
    _check_same_problem(ledger, stored, path)
    was_noisy = is_set(stored.settings.get("noise"))
    try:
        position = ledger.merge(stored.history, stored.outputs, was_noisy)
    except MisfitError as error:
        raise ValueError(f"the model's settings do not fit {path}: {error}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged or for another function: {error}") from None
    same_rule = all(stored.settings.get(key) == settings[key] for key in ("strategy", "rescale"))
    if same_rule and stored.settings.get("lam") is not None:
        with validated(path):  # The paper's rule took it from the initial values alone.
            ledger.journal.inherit_lam(stored.settings["lam"])
    # With noise, the values that were corrected in the file would count as repeats.
    same_meaning = stored.version == FORMAT_VERSION and was_noisy == is_set(settings["noise"])
    return position if same_meaning else None


def _check_same_problem(ledger: Ledger, stored: Contents, path: Path) -> None:
    settings = ledger.settings()
    with validated(path):
        domain = from_spec(stored.domain)
        same_walls = _core.have_same_walls(domain._native, ledger.domain._native)
    if bool(stored.domain.get("where")) != ledger.domain.has_where:
        having = "without" if ledger.domain.has_where else "with"
        raise ValueError(f"{path} is for a model {having} a where test")
    if not same_walls or domain.names != ledger.domain.names:
        raise ValueError(f"{path} is for another domain: {domain!r}, not {ledger.domain!r}")
    for name in ("log", "labels"):
        if bool(stored.settings.get(name)) != bool(settings.get(name)):
            raise ValueError(f"{path} is for a model with {name}={not settings[name]}")
    if is_set(stored.settings.get("noise")) and not is_set(settings["noise"]):
        raise ValueError(
            f"{path} is for a model with noise={stored.settings['noise']!r}; "
            "without noise, its repeated values would be lost"
        )
