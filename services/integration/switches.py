"""The comparisons at which a model's equations jump, such as a converter's test for a voltage dip.

A switch that acts back on its own input can leave a step with no solution. With the switches held, there is one.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from gridmodes.services.core.dae.function import Terms, VectorFunction
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.symbolic.calculus import nodes, symbols
from gridmodes.services.core.symbolic.expression import Expr, Op, Symbol, apply

_COMPARISONS = (Op.LESS, Op.AT_MOST, Op.EQUAL)


def with_held_switches(dae: Dae) -> tuple[Dae, VectorFunction]:
    """The model that reads its switches' positions from beyond the end of `z`, and the function that gives those."""
    positions: list[Terms] = []
    count = 0

    def held(terms: Terms) -> Terms:
        nonlocal count
        values, switches = _split(terms.values, terms.changing)
        rows = count + np.arange(len(switches) * terms.rows.shape[1]).reshape(-1, terms.rows.shape[1])
        count += rows.size
        if switches:
            positions.append(terms._replace(values=tuple(switches.values()), rows=rows))
        places = dict(zip(switches, len(dae.z) + rows, strict=True))
        return terms._replace(values=values, places={**terms.places, **places})

    f, bounds = (replace(part, terms=[held(terms) for terms in part.terms]) for part in (dae.f, dae.bounds))
    return replace(dae, f=f, bounds=bounds), VectorFunction(sparse.csr_array((count, len(dae.z))), positions)


@lru_cache(maxsize=2048)
def _split(values: tuple[Expr, ...], changing: tuple[Symbol, ...]) -> tuple[tuple[Expr, ...], dict[Symbol, Expr]]:
    """The values with a new symbol in place of each switch, and what each symbol stands for."""
    kinks = {node.args[0] for node in nodes(values) if _is_continuous_choice(node)}
    switches: dict[Symbol, Expr] = {}
    new: dict[Expr, Expr] = {}
    for node in nodes(values):
        if node.op in _COMPARISONS and node not in kinks and not symbols([node]).isdisjoint(changing):
            new[node] = position = Symbol("switch")
            switches[position] = node
        elif any(arg in new for arg in node.args):
            new[node] = apply(node.op, *(new.get(arg, arg) for arg in node.args))
    return tuple(new.get(value, value) for value in values), switches


def _is_continuous_choice(node: Expr) -> bool:
    """Whether it is a minimum, a maximum or an absolute value."""
    if node.op != Op.WHERE or node.args[0].op != Op.LESS:
        return False
    compared, (then, otherwise) = node.args[0].args, node.args[1:]
    mirrored = then.op == Op.NEGATE and then.args[0] is otherwise is compared[0] and compared[1].value == 0
    return mirrored or _identities(compared) == _identities((then, otherwise))


def _identities(exprs: Iterable[Expr]) -> set[object]:
    return {id(expr) if expr.value is None else expr.value for expr in exprs}
