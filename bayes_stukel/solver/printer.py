"""Print a scalar PyTensor graph as straight-line Python for Numba.

PyTensor's own Numba backend needs seconds for each function, even from its cache, and its
functions cannot be called from inside a compiled solver.
"""

import math
from collections.abc import Sequence

from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Constant, Variable
from pytensor.graph.traversal import toposort

_TEMPLATES = {
    "Sub": "{} - {}",
    "TrueDiv": "{} / {}",
    "Reciprocal": "1.0 / {}",
    "Sqr": "{0} * {0}",
    "Abs": "abs({})",
    "Pow": "{} ** {}",
    "Sign": "math.copysign(1.0, {})",
    "Maximum": "max({}, {})",
    "Minimum": "min({}, {})",
    "LT": "{} < {}",
    "LE": "{} <= {}",
    "GT": "{} > {}",
    "GE": "{} >= {}",
    "EQ": "{} == {}",
    "Invert": "not {}",
    "Switch": "select({}, {}, {})",
    "Erfcinv": "erfcinv({})",
    **{k: f"math.{k.lower()}({{}})" for k in ("Exp", "Expm1", "Log", "Log1p", "Sqrt", "Erfc")},
}
_ZERO, _ONE = "(0.0)", "(1.0)"


class _Printer:
    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.negated: dict[str, str] = {}

    def emit(self, expression: str) -> str:
        """Name an expression; a repeated one is computed once."""
        return self.names.setdefault(expression, f"v{len(self.names)}")

    def walk(
        self, inputs: Sequence[Variable], values: Sequence[str], outputs: Sequence[Variable]
    ) -> list[str]:
        known = dict(zip(inputs, values, strict=True))

        def value(variable: Variable) -> str:
            if isinstance(variable, Constant):
                return f"({float(variable.data)!r})" if math.isfinite(variable.data) else "math.inf"
            return known[variable]

        for node in toposort(outputs, blockers=inputs):
            op, arguments = node.op, [value(variable) for variable in node.inputs]
            if isinstance(op, OpFromGraph):
                results = self.walk(op.inner_inputs, arguments, op.inner_outputs)
            else:
                results = [self.apply(type(op.scalar_op).__name__, arguments)]
            known.update(zip(node.outputs, results, strict=True))
        return [value(output) for output in outputs]

    def apply(self, op: str, arguments: list[str]) -> str:
        x = arguments[0]
        match op:
            case "Second":
                return arguments[1]
            case "Identity" | "Cast":
                return x
            case "Add":
                return self.fold(" + ", _ZERO, arguments)
            case "Mul":
                return _ZERO if _ZERO in arguments else self.fold(" * ", _ONE, arguments)
            case "TrueDiv" | "Neg" if x == _ZERO:
                return _ZERO
            case "Switch" if arguments[1] == arguments[2]:
                return arguments[1]
            case "Neg":
                self.negated[self.emit(f"-{x}")] = x
                return self.emit(f"-{x}")
            case "Softplus" | "Sigmoid":
                # Both, at x and at -x, share one exponential.
                small = self.emit(f"math.exp(-abs({self.negated.get(x, x)}))")
                if op == "Sigmoid":
                    return self.emit(f"select({x} < 0, {small}, 1.0) / (1.0 + {small})")
                return self.emit(f"max({x}, 0.0) + " + self.emit(f"math.log1p({small})"))
        return self.emit(_TEMPLATES[op].format(*arguments))

    def fold(self, operator: str, neutral: str, arguments: list[str]) -> str:
        terms = sorted(term for term in arguments if term != neutral) or [neutral]
        return terms[0] if len(terms) == 1 else self.emit(operator.join(terms))


def print_function(name: str, inputs: Sequence[Variable], outputs: Sequence[Variable]) -> str:
    """Source of ``name(given, out)``, which reads the inputs and writes the outputs by position."""
    printer = _Printer()
    values = [printer.emit(f"given[{i}]") for i in range(len(inputs))]
    results = printer.walk(inputs, values, outputs)
    lines = [f"{variable} = {expression}" for expression, variable in printer.names.items()]
    lines += [f"out[{i}] = {result}" for i, result in enumerate(results)]
    return f"def {name}(given, out):\n" + "".join(f"    {line}\n" for line in lines)
