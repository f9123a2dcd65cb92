"""`continuous-observation`: a generating function gives the chances of whole values only."""

from sgcl.analysis.names.scope import Problem, Scope
from sgcl.syntax import tree

CODE = "continuous-observation"
WHOLE_VALUES = (
    "Only whole numbers can be observed",
    "Generating functions give the chances of counts, and no densities. Round the value, or count "
    "in smaller units.",
)


def tested(name: str, question: str | None) -> str:
    """`question` is the condition, if its probability is worth asking for."""
    message = (
        f"`{name}` may not be an integer here, so it cannot be tested. A generating function gives "
        "the chances of whole values only. "
    )
    if question is not None:
        message += f"For the probability of this, end the model with `return {question};`. "
    return message + (
        f"To condition, observe a count that depends on it, as in `observe 3 ~ Poisson({name});`."
    )


def observed(scope: Scope, node: tree.Call | tree.Name) -> Problem:
    message = (
        f"{scope.quote(node)} does not give whole numbers, so it cannot be observed. An exact real "
        "value has probability 0, and generating functions give no densities. Observe a count "
        "instead, as in `observe 3 ~ Poisson(rate);`."
    )
    return scope.problem(CODE, message, node)
