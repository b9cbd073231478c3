"""`bench motion`: the robots' estimators beside two textbook filters, on moving swarms."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from shadow_localization.bench.markdown import Row, table
from shadow_localization.bench.moving import rival_filters
from shadow_localization.bench.moving.cases import REAL, SIMULATED, MotionCase
from shadow_localization.bench.moving.ekf import CentralEkf
from shadow_localization.bench.moving.particles import ParticleFilters
from shadow_localization.bench.parallel import run_all
from shadow_localization.bench.score import Score, score_frames
from shadow_localization.core.errors import InputError
from shadow_localization.core.inference.shadow_edges import ignoring_silence
from shadow_localization.core.model.frame import Frame
from shadow_localization.sim.replay import replay

CASES = SIMULATED | REAL


def ours(case: MotionCase) -> Iterator[Frame]:
    """What `track` computes."""
    return replay(case.log, case.model, case.walls, dict.fromkeys(case.robots, case.config))


METHODS: dict[str, Callable[[MotionCase], Iterator[Frame]]] = {
    "ours": ours,
    "no-silence": lambda case: ours(replace(case, model=ignoring_silence(case.model))),
    "particles": lambda case: rival_filters.run(ParticleFilters(case), case),
    "ekf": lambda case: rival_filters.run(CentralEkf(case), case),
}


def compare(cases: Sequence[str], methods: Sequence[str], seeds: range, jobs: int) -> Iterator[str]:
    """A table for each case, over the seeds or over the one real log."""
    for name in cases:
        tasks = [(name, seed, methods) for seed in (seeds[:1] if name in REAL else seeds)]
        try:
            runs = run_all(_measure, tasks, jobs, name)
        except InputError as error:
            yield f"Skipped `{name}`: {error}.\n"
            continue
        rows = [_row(method, [run[i] for run in runs]) for i, method in enumerate(methods)]
        yield f"### {name}\n\n{table(rows)}"


def score(frames: Iterator[Frame], case: MotionCase) -> Score:
    """Scores the whole log, and the share usable in its second half."""
    return score_frames(frames, settled=(case.log.start + case.log.end) / 2)


def _measure(task: tuple[str, int, Sequence[str]]) -> list[tuple[Score, float]]:
    name, seed, methods = task
    case, results = CASES[name](seed), []
    for method in methods:
        start = time.process_time()
        results.append((score(METHODS[method](case), case), time.process_time() - start))
    return results


def _row(method: str, runs: list[tuple[Score, float]]) -> Row:
    return {
        "Method": method,
        **sum((result for result, _ in runs), Score()).figures(),
        "CPU (s)": sum(seconds for _, seconds in runs) / len(runs),
    }
