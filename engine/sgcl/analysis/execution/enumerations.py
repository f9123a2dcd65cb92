"""Reads `enumerate`, which holds for the whole model wherever it stands."""

from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.names.mentions import base_name, defined_names
from sgcl.analysis.names.scope import Unusable
from sgcl.common.wording import nearest
from sgcl.syntax import tree


class Enumerations:
    def __init__(self, source: tree.Source, flow: Flow) -> None:
        self._source, self._flow = source, flow
        self._declared: list[tuple[str, tree.Name | tree.Index, int]] = []
        for statement, start in zip(source.body.statements, source.body.offsets, strict=True):
            for node in statement.variables if type(statement) is tree.Enumerate else ():
                flow.evaluator.reset(start)
                try:
                    self._declared.append((flow.evaluator.member(node), node, start))
                except Unusable as why:
                    flow.findings.unusable(why, start, node)
        flow.facts.enumerated.update(name for name, _, _ in self._declared)

    def variables(self) -> frozenset[str]:
        """After the walk: those that are enumerated. A name that is no variable is reported."""
        scope, findings = self._flow.scope, self._flow.findings
        for name, node, start in self._declared:
            if name in scope.variables or name in scope.families or findings.failed:
                continue
            scope.base, fixes = start, []
            if name == base_name(name) and name in defined_names(self._source.body):
                code, advice = (
                    "invalid-parameter",
                    "Parameters and effects are real, and need none.",
                )
            else:
                meant = nearest(name, [*scope.families, *scope.variables])
                code, advice = (
                    "undefined-variable",
                    f"Did you mean `{meant}`?" if meant else "Remove it.",
                )
                fixes = [scope.replacing(node, meant)] if meant else []
            message = f"`enumerate` takes counts, and the model has no variable `{name}`. {advice}"
            findings.error(scope.error(code, message, node, *fixes), start)
        facts = self._flow.facts
        declared = filter(facts.is_enumerated, scope.variables) if self._declared else ()
        return frozenset({*declared, *facts.implied})
