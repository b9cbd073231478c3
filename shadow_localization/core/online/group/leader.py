"""Leading a group: when the reports are in, what to search, and what to answer."""

import math
from collections import Counter
from collections.abc import Hashable

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.online.group.parcel import Fix, Parcel
from shadow_localization.core.work import Work, advance


class Leader:
    """Gathers and searches for one call after another."""

    def __init__(self, evidence: Evidence, confidence: float, counters: Counter[str]) -> None:
        self._evidence, self._confidence, self._counters = evidence, confidence, counters
        self._work: Work[Parcel] | None = None
        self._shape: Hashable = None
        self._called = self._grown = -math.inf

    def call(self, now: float) -> None:
        """Begin to gather."""
        self._work, self._shape, self._called = None, None, now

    def gathered(self, report: Parcel, now: float) -> bool:
        """Take the reports so far. True once they are all in, and the search has begun."""
        members = [(name, m.complete, *m.links) for name, m in sorted(report.members.items())]
        shape = (*members, *sorted(report.fixes))
        if shape != self._shape or any(member.expecting for member in report.members.values()):
            self._shape, self._grown = shape, now
        if now - self._grown < tuning.GATHER_QUIET and now - self._called < tuning.GATHER_LONGEST:
            return False
        self._work = self._plan(report)
        return True

    def search(self) -> Parcel | None:
        """Search a little further. Gives the plan when it is ready."""
        assert self._work is not None
        with np.errstate(all="ignore"):
            plan = advance(self._work, tuning.EFFORT)
        self._work = None if plan else self._work
        return plan

    def _plan(self, report: Parcel) -> Work[Parcel]:
        fixes: dict[int, Fix] = {}
        if self._promising(report):
            # The solver needs scipy, which is slow to load, and few robots ever lead.
            from shadow_localization.core.online.group.planning import place

            try:
                fixes = yield from place(report, self._evidence, self._confidence)
            except (ArithmeticError, ValueError, RuntimeError):
                self._counters["degenerate_steps"] += 1
        # Where the group was cut, its outer robots lack the evidence from beyond.
        farthest = max(member.hops for member in report.members.values())
        trim = report.cut and farthest > 2
        inner = {n: m for n, m in report.members.items() if not trim or m.hops < farthest}
        radius = self._evidence.model.radius
        fixes = {n: f for n, f in fixes.items() if n in inner and abs(f.sketch).max() < radius}
        heard_out = {
            name: member._replace(links={})
            for name, member in inner.items()
            if not report.cut or 2 * member.hops <= farthest
        }
        return Parcel(heard_out, fixes)

    def _promising(self, report: Parcel) -> bool:
        if self._evidence.walls is not None and len(report.members) >= tuning.LEAST_PINNED:
            return bool(report.fixes)
        placed = report.fixes.keys()
        return any(len(member.links.keys() & placed) >= 2 for member in report.members.values())
