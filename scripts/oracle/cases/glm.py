from collections.abc import Iterator
from typing import Any

from case import Case, describe, stage

MODEL = ["coefficients", "intercept"]
FIT = "deviance nullDeviance dispersion rank numInstances degreesOfFreedom residualDegreeOfFreedom".split()
FIT += ["residualDegreeOfFreedomNull"]
INFERENCE = ["numIterations", "coefficientStandardErrors", "tValues", "pValues"]
FAMILIES = {
    "gaussian": ("positive", ["identity", "log", "inverse"]),
    "binomial": ("binary", ["logit", "probit", "cloglog"]),
    "poisson": ("count", ["log", "identity", "sqrt"]),
    "gamma": ("positive", ["inverse", "identity", "log"]),
}


def case(members: list[str] | None = None, **params: Any) -> Case:
    has_aic = params.get("family") != "tweedie"
    summary = [f"summary.{name}" for name in FIT + INFERENCE + ["aic"] * has_aic]
    # Without an intercept the inverse link's null model has an infinite mean, and Spark gives NaN.
    if params.get("link") == "inverse" and not params.get("fitIntercept", True):
        summary.remove("summary.nullDeviance")
    stages = [stage("GeneralizedLinearRegression", linkPredictionCol="eta", **params)]
    return Case(describe(params), "glm", stages, "glmTest", members or MODEL + summary, ["prediction", "eta"])


def cases() -> Iterator[Case]:
    for family, (label, links) in FAMILIES.items():
        base = {"family": family, "labelCol": label}
        for link in links:
            yield case(**base, link=link)
            yield case(**base, link=link, weightCol="weight", offsetCol="offset")
        yield case(**base, fitIntercept=False, link=links[1] if family == "gaussian" else links[0])
        yield case(**base, regParam=0.2)
        yield case(**base, link=links[2], maxIter=1)
        yield case(**base, link=links[2], tol=0.05, regParam=0.01, weightCol="weight")
        residuals = [f"residuals({kind})" for kind in ["deviance", "pearson", "working", "response"]]
        yield case([f"evaluate($test).{name}" for name in [*FIT, "aic", *residuals]], **base, weightCol="weight")
    yield case(family="binomial", labelCol="share", weightCol="trials")
    yield case(family="poisson", labelCol="count", offsetCol="offset", fitIntercept=False)
    for power, label in [(0.0, "positive"), (1.0, "count"), (1.5, "claims"), (2.0, "positive"), (3.0, "positive")]:
        base = {"family": "tweedie", "labelCol": label, "variancePower": power}
        yield case(**base, linkPower=0.0)
        yield case(**base, linkPower=0.5, weightCol="weight", offsetCol="offset")
        # With the default link for a power of 3, Spark's first step leaves the link's range, and it fails.
        if power < 3:
            yield case(**{**base, "labelCol": "positive"})
    for params in [
        {"family": "gamma", "labelCol": "count"},
        {"family": "binomial", "labelCol": "positive"},
        {"family": "poisson", "link": "logit", "labelCol": "count"},
        {"family": "tweedie", "variancePower": 0.5, "labelCol": "count"},
        {"family": "tweedie", "variancePower": 2.5, "labelCol": "count"},
    ]:
        yield Case(f"refuses {describe(params)}", "glm", [stage("GeneralizedLinearRegression", **params)], fails=True)
