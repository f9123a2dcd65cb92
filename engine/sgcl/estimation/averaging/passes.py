"""Takes a reading over each rule of a stage, at so few points as its cost asks for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sgcl.estimation.averaging.clouds import Cloud
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.rules import Rule, Stage

_FEWEST_POINTS = 32  # of a thinned rule


class Passes:
    def __init__(
        self,
        read: Callable[[Cloud], list[Any]],
        seconds: Callable[[int], float],
        has_effects: bool,
        thin: Callable[[Cloud, int], Cloud] = Cloud.recombined,
    ) -> None:
        """`thin` is for a rule that is no sample."""
        self._read, self._seconds, self._has_effects, self._thin = read, seconds, has_effects, thin
        self._kept: dict[tuple[Rule, bool], list[Any]] = {}
        self.is_thinned = False  # so that a larger rule would be of no use

    def by_rule(self, stage: Stage, by: Agreement, allowed: float) -> list[list[Any]]:
        """What is read averages linearly, so a pooled rule's is the mean of its checks'."""
        rules, found = stage.checks if stage.is_pooled else [stage.rule, *stage.checks], []
        most = max(int(allowed / len(rules) / (self._seconds(1000) / 1000)), _FEWEST_POINTS)
        self.is_thinned = any(len(rule.points) > most for rule in rules)
        for number, rule in enumerate(rules):
            is_dear = len(rule.points) > most
            cloud = Cloud.of(rule, bool(number % 2) and (is_dear or self._has_effects))
            if (key := (rule, cloud.is_check)) not in self._kept:
                if is_dear:
                    cloud = cloud.shortened(most) if stage.is_pooled else self._thin(cloud, most)
                self._kept[key] = self._read(cloud)
            by.seconds += self._seconds(min(len(rule.points), most))
            found.append(self._kept[key])
        if stage.is_pooled:
            shares = np.exp([each.log_evidence - stage.rule.log_evidence for each in stage.checks])
            columns = zip(*found, strict=True)
            found.insert(0, [np.tensordot(shares / shares.sum(), each, 1) for each in columns])
        return found
