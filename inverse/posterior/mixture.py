"""One posterior from rival assignments: each has chains of its own, and counts by its evidence."""

from collections.abc import Iterator, Sequence

import numpy as np

from inverse.draws import Interval, Posterior
from inverse.fitting.search.search import Progress
from inverse.phrases import some_of
from inverse.posterior import nuts
from inverse.posterior.density import Component, LogDensity
from inverse.result import FitResult

_LIMITS = {"draws": (25, 100_000), "chains": (2, 32), "seed": (0, 2**63 - 1)}
_MOST_R_HAT = 1.02
_FEWEST_EFFECTIVE = 100  # per chain; Vehtari et al., Bayesian Analysis 16, 667 (2021)
_MOST_AT_EDGE = 0.05
_NEGLIGIBLE = 0.005  # the weight of an assignment whose chains need not be good


def sample_posterior(
    result: FitResult, *, draws: int = 500, chains: int = 4, seed: int = 0, progress: Progress | None = None
) -> Posterior:
    """Draws from the `LogDensity` of a fit, by the No-U-Turn sampler.

    Args:
        result: of `fit`, whose priors, model's error and rivals are those of the posterior.
        draws: of each chain, after a warm-up.
        chains: for each assignment of the peaks, since none could cross from one to another.
        seed: the same one gives the same draws.
        progress: is called with a description, the draws made and their number.
    """
    check_sampling(draws, chains, seed)
    density, shape, done = LogDensity(result), (chains, draws), 0
    components = density._components
    space, total = density._space, len(components) * chains * draws

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress("Sampling the posterior" if count else "Warming the sampler up", min(done, total), total)

    advance(0)
    sampled: dict[int, nuts.Draws] = {}
    evidence = np.full(len(components), -np.inf)
    for index, own in enumerate(components):
        if any(components[i].modes == own.modes and _reaches(run, own) for i, run in sampled.items()):
            continue  # another optimum in a valley that is already counted
        frame = nuts.Frame(space.low, space.high, own.axes)
        if (run := nuts.sample(own.density, own.start, frame, shape, (seed, index), advance)) is not None:
            sampled[index], evidence[index] = run, nuts.log_evidence(run, frame)
    if 0 not in sampled:
        raise ValueError("The sampler found no plate near the fit on which all its resonances exist.")
    runs = list(sampled.values())
    shares = np.exp(evidence - np.logaddexp.reduce(evidence))
    weights = shares[list(sampled)]
    chosen = np.random.default_rng(seed).choice(len(runs), shape, p=weights)

    def mixed(arrays: Sequence[np.ndarray]) -> np.ndarray:
        return np.array(arrays)[chosen, *np.indices(shape)]

    names = space.reported
    tables = [space.table(run.position.reshape(-1, space.size), names).reshape(*shape, -1) for run in runs]
    values = mixed(tables)
    # Mixing hides a chain that is stuck, so each assignment is tested alone.
    r_hat, effective = np.array([nuts.convergence(table) for table in tables]).swapaxes(0, 1)
    matters = weights >= min(_NEGLIGIBLE, weights.max())
    r_hat, effective = r_hat[matters].max(axis=0), 1 / (weights[matters] @ (1 / effective[matters]))
    flat = values.reshape(-1, len(names))
    figures = [flat.mean(axis=0), flat.std(axis=0, ddof=1), *np.quantile(flat, [0.5, 0.025, 0.975], axis=0)]
    rows = np.transpose([*figures, r_hat, effective]).tolist()
    intervals = {name: Interval(*row) for name, row in zip(names, rows, strict=True)}
    relevant = [run for run, counts in zip(runs, matters, strict=True) if counts]
    return Posterior(
        draws={name: values[..., column] for column, name in enumerate(names)},
        intervals=intervals,
        unknowns=space.names,
        weights=tuple(shares.tolist()),
        statistics={
            "assignment": np.array(list(sampled))[chosen],
            "lp": mixed([run.log_density for run in runs]),
            "diverging": mixed([run.diverging for run in runs]),
            "n_steps": mixed([run.steps for run in runs]),
        },
        divergences=sum(int(run.diverging.sum()) for run in runs),
        warnings=(*density.warnings, *_warnings(relevant, intervals)),
        seed=int(seed),
    )


def check_sampling(draws: int, chains: int = 4, seed: int = 0) -> None:
    for (name, (low, high)), given in zip(_LIMITS.items(), (draws, chains, seed), strict=True):
        if not isinstance(given, int | np.integer) or not low <= given <= high:
            raise ValueError(f"{name} is {given!r}. Give an integer from {low} to {high}.")


def _reaches(run: nuts.Draws, other: Component) -> bool:
    offsets = np.linalg.solve(other.axes, (run.position.reshape(-1, len(other.start)) - other.start).T)
    return bool(np.sum(offsets**2, axis=0).min() < 9 + len(other.start))


def _warnings(runs: Sequence[nuts.Draws], intervals: dict[str, Interval]) -> Iterator[str]:
    fewest = _FEWEST_EFFECTIVE * len(runs[0].steps)
    if names := [name for name, each in intervals.items() if not each.r_hat <= _MOST_R_HAT]:
        yield (
            f"Do not trust these draws: the chains disagree on {some_of(names)} (R-hat above {_MOST_R_HAT}). "
            "Make more draws, or narrow the bounds."
        )
    elif names := [name for name, each in intervals.items() if not each.ess >= fewest]:
        yield (
            f"Do not trust the intervals of {some_of(names)}: they rest on fewer than {fewest} effective "
            "draws. Make more draws."
        )
    if count := sum(int(run.diverging.sum()) for run in runs):
        yield (
            f"Do not trust the tails: {count} trajectories diverged, so the sampler may have missed a narrow "
            "part of the posterior. Narrow the bounds, or give a weak unknown a prior."
        )
    if max(run.at_edge.mean() for run in runs) > _MOST_AT_EDGE:
        yield (
            "The posterior reaches plates that are unstable, or on which a fitted resonance vanishes or "
            "cannot be followed. They count as impossible, which cuts the intervals short."
        )
