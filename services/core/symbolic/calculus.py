"""Walks over expressions: their symbols, substitutions and derivatives."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from gridmodes.services.core.symbolic.expression import (
    Expr,
    Op,
    Symbol,
    Value,
    apply,
    as_expr,
    cos,
    log,
    sin,
    where,
)


def nodes(roots: Iterable[Expr]) -> Iterator[Expr]:
    """Every node once, each after its operands."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))


def symbols(roots: Iterable[Expr]) -> set[Symbol]:
    return {node for node in nodes(roots) if isinstance(node, Symbol)}


def substitute(root: Expr, replacements: Mapping[Symbol, Expr]) -> Expr:
    """`root` with symbols replaced. What holds none of them is shared, not copied."""
    changed: dict[Expr, Expr] = dict(replacements.items())
    for node in nodes([root]):
        if any(arg in changed for arg in node.args):
            changed[node] = apply(node.op, *(changed.get(arg, arg) for arg in node.args))
    return changed.get(root, root)


def gradients(roots: Sequence[Expr], variables: Iterable[Symbol]) -> list[dict[Symbol, Expr]]:
    """Each expression's derivatives by those of `variables` that it depends on."""
    zero = as_expr(0)
    known: dict[Expr, dict[Symbol, Expr]] = {variable: {variable: as_expr(1)} for variable in variables}
    for node in nodes(roots):
        inner = [known[arg] for arg in node.args]
        gradient = known.setdefault(node, {})
        if node.op == Op.WHERE:
            for variable in inner[1] | inner[2]:
                gradient[variable] = where(node.args[0], inner[1].get(variable, zero), inner[2].get(variable, zero))
        elif any(inner):
            for partial, chained in zip(_partials(node), inner, strict=False):
                for variable, derivative in chained.items():
                    gradient[variable] = gradient.get(variable, zero) + partial * derivative
    return [known[root] for root in roots]


def _partials(node: Expr) -> tuple[Value, ...]:
    """The derivatives of a node by its operands; none for a comparison."""
    a, b = node.args[0], node.args[-1]
    match node.op:
        case Op.ADD:
            return 1, 1
        case Op.SUBTRACT:
            return 1, -1
        case Op.MULTIPLY:
            return b, a
        case Op.DIVIDE:
            return 1 / b, -node / b
        case Op.POWER:
            return b * a ** (b - 1), node * log(a)
        case Op.NEGATE:
            return (-1,)
        case Op.SQRT:
            return (0.5 / node,)
        case Op.EXP:
            return (node,)
        case Op.LOG:
            return (1 / a,)
        case Op.SIN:
            return (cos(a),)
        case Op.COS:
            return (-sin(a),)
        case Op.ATAN2:
            return b / (a * a + b * b), -a / (a * a + b * b)
    return ()
