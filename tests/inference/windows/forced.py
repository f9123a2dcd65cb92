"""The window route, whether or not it is the cheapest."""

from contextlib import contextmanager
from unittest.mock import patch

from sgcl.inference.queries import engine, routes
from sgcl.inference.queries.windowed import WindowQuery


def _by_windows(question, options, budget):
    windows = WindowQuery.of(question, options, budget, lambda _: True)
    if windows is None:
        return routes.exact(question, options, budget)
    windows.join(lambda rest: routes.exact(rest, options, budget))
    return windows


@contextmanager
def windows_wherever_possible():
    with patch.object(engine, "cheapest", _by_windows):
        yield


@contextmanager
def exact_routes_only():
    with patch.object(engine, "cheapest", routes.exact):
        yield
