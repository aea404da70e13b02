"""The methods of finding limits for one model, by name."""

from bayes_stukel.inference import bootstrap, delta, ellipsoid, profile, score

METHODS = {
    "profile": profile.limits,
    "score": score.limits,
    "ellipsoid": ellipsoid.limits,
    "bootstrap": bootstrap.limits,
    "delta": delta.limits,
}
# For these, no answer means that none exists. For the others it means that a search failed.
MAY_BE_UNDEFINED = ("bootstrap", "delta")
