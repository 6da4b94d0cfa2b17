"""A model, described in words."""

from collections.abc import Iterator

from pickanystats.results.fit import Fit

_ANSWERS = {"picks": "picks", "pairs": "paired comparisons", "ratings": "ratings"}


def title(fit: Fit) -> str:
    """Return the summary's title."""
    spec = fit.spec
    answers = "rankings" if fit.problem.response.ranks else _ANSWERS[spec.kind]
    if spec.dim == 0:
        named = {"logit": "Bradley-Terry model", "probit": "Thurstone's Case V"}[spec.link]
        return f"{named if spec.kind == 'pairs' else 'Model without a map'} for {answers}"
    model = "Unfolding" if spec.unfolds else "Vector"
    return f"{model} model of {answers} in {spec.dim} dimension{'s' * (spec.dim > 1)}"


def threshold_name(fit: Fit) -> str:
    """Return what an object's constant is called."""
    if fit.spec.kind == "picks":
        return "threshold"
    return "worth" if fit.spec.dim == 0 else "intercept"


def model_lines(fit: Fit) -> Iterator[tuple[str, str]]:
    """Yield what was fitted, how, and to what."""
    spec, attrs = fit.spec, fit.problem.data.attrs
    yield "Formula", str(fit.problem.formula)
    penalty = f"ridge penalty {spec.penalty:g}" if spec.penalty else "no penalty"
    yield "Estimator", f"{spec.method} likelihood, {penalty}"
    yield "Response", ", ".join(_response(fit))
    if spec.integrates:
        yield "Integration", _integration(fit)
    if "weights" in fit.problem.options:
        yield "Weights", f"{fit.problem.options['weights']} ({spec.weight_type})"
    source = str(attrs.get("source", ""))
    if attrs.get("simulated"):
        yield "Data", f"SIMULATED, not real answers. {source}".strip()
    elif source:
        yield "Data", source


def _response(fit: Fit) -> Iterator[str]:
    spec, response = fit.spec, fit.problem.response
    if spec.kind != "ratings":
        yield f"{spec.link} link"
        if spec.kind == "picks":
            yield {"none": "no threshold", "common": "one common threshold"}.get(
                spec.threshold, f"a threshold per {spec.threshold}"
            )
        if spec.truncated:
            yield "given at least one pick"
        return
    yield f"{response.best} is best"
    yield f"{spec.transform} transform"
    measure = "density" if fit.structure.response.is_density else "interval probabilities"
    yield f"{'approximate' if spec.approximate else 'exact'} {measure}"
    if spec.unfolds and not spec.joint:
        yield f"{spec.sampling} sampling"
        yield (
            f"{spec.variance} variances"
            if fit.problem.variance_labels is None
            else f"variances by {spec.variance}"
        )


def _integration(fit: Fit) -> str:
    spec, solution = fit.spec, fit.solution
    if solution.plan is None:
        masses = ", with estimated masses" if spec.latent == "empirical" else ""
        return f"{spec.nodes} Gauss-Hermite nodes per dimension{masses}"
    whose = " per person" if solution.plan.follows else ""
    error = f"{solution.integration_error:.3f}"
    return f"{len(solution.rule.nodes):,} nodes{whose}; a finer rule differs by {error}"


def notes(fit: Fit) -> Iterator[str]:
    """Yield what a reader needs in order not to misread the tables."""
    spec = fit.spec
    if fit.problem.response.ranks:
        yield "Ranks are treated as ratings: the model does not use that each rank occurs once."
    if (
        spec.dim
        and not spec.external
        and not fit.solution.separation
        and (spec.unfolds or spec.dim > 1)
    ):
        moves = "turning and moving" if spec.unfolds else "turning"
        yield f"The objects' errors describe the map's shape, with {moves} it taken out."
    if fit.structure.layout.n_own and not fit.solution.separation:
        yield (
            "Parameters grow with persons in a joint fit, so its errors are approximate and its "
            "in-sample fit flatters it. Judge it by cross_validate()."
        )
    if spec.rates_distances and not spec.isotropic and not spec.approximate:
        yield "Only the ideal's variance differs by dimension; the objects' are isotropic."
    if spec.weight_type == "survey":
        yield "With survey weights the likelihood is a pseudo-likelihood: AIC and BIC are rough."
