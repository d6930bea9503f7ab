"""Pytrees whose leaves all have one row per mode."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from zgvjax.arrays import Array, namespace

State = TypeVar("State", bound=tuple)


def take(batch: Any, index: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[index], batch)


def join(batches: list[Any]) -> Any:
    if len(batches) == 1:
        return batches[0]
    return jax.tree.map(lambda *leaves: namespace(leaves).concatenate(leaves), *batches)


def select(mask: Array, chosen: Any, other: Any) -> Any:
    where = namespace(mask, chosen, other).where

    def pick(a: Array, b: Array) -> Array:
        return a if a is b else where(mask.reshape(-1, *[1] * (a.ndim - 1)), a, b)

    return jax.tree.map(pick, chosen, other)


def iterate(
    advance: Callable[..., State],
    is_active: Callable[[State], Array],
    state: State,
    *given: Array,
    traced: bool,
) -> State:
    """Repeat `advance(state, *given)` on the rows that are active. The state is a named tuple of arrays."""
    if traced:
        return jax.lax.while_loop(
            lambda state: is_active(state).any(),
            lambda state: select(is_active(state), advance(state, *given), state),
            state,
        )
    state = jax.tree.map(np.array, state)
    while len(rows := np.flatnonzero(is_active(state))):
        active = type(state)(*(whole[rows] for whole in state))
        for whole, part in zip(state, advance(active, *(each[rows] for each in given)), strict=True):
            whole[rows] = part
    return state
