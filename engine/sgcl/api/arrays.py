"""Puts the elements of arrays back together."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sgcl.common.elements import Index, split_element


class Gathered(NamedTuple):
    values: NDArray[np.float64]  # the elements' own axes come first; NaN where there is no element
    indices: list[list[Index]]  # along each further axis


def gathered(elements: Mapping[str, ArrayLike]) -> dict[str, Gathered]:
    arrays: dict[tuple[str, int], dict[tuple[Index, ...], ArrayLike]] = {}
    for name, value in elements.items():
        array, index = split_element(name)
        arrays.setdefault((array, len(index)), {})[index] = value
    found: dict[str, Gathered] = {}
    for (array, _), values in arrays.items():
        indices = [list(dict.fromkeys(axis)) for axis in zip(*values, strict=True)]
        places = [{index: place for place, index in enumerate(axis)} for axis in indices]
        whole = np.full((*np.shape(next(iter(values.values()))), *map(len, indices)), np.nan)
        for index, value in values.items():
            cell: Any = (..., *(axis[each] for axis, each in zip(places, index, strict=True)))
            whole[cell] = value
        while array in found:  # `U` and `U[1]` are different things
            array += "_"
        found[array] = Gathered(whole, indices)
    return found


def to_arviz(draws: Mapping[str, ArrayLike]) -> Any:
    arviz, arrays = import_module("arviz"), gathered(draws)
    dims = {
        name: [f"{name}_dim_{axis}" for axis in range(len(each.indices))]
        for name, each in arrays.items()
    }
    coords = {
        dim: indices
        for name, each in arrays.items()
        for dim, indices in zip(dims[name], each.indices, strict=True)
    }
    posterior = {name: each.values for name, each in arrays.items()}
    groups = posterior if arviz.__version__.startswith("0.") else {"posterior": posterior}
    return arviz.from_dict(groups, coords=coords, dims=dims)
