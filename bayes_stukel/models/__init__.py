"""The models, each a declaration."""

from bayes_stukel.models.declaration import Model
from bayes_stukel.models.standard import slope_one_log_logistic, standard_models
from bayes_stukel.models.stukel import stukel_model

STANDARD = tuple(standard_models(False))
SLOPE_ONE = "log-logistic (slope 1)"


def model_named(name: str, link_bound: float, unrestricted: bool) -> Model:
    if name == SLOPE_ONE:
        return slope_one_log_logistic()
    return stukel_model(link_bound) if name == "stukel" else standard_models(unrestricted)[name]


def envelope_members(link_bound: float) -> dict[str, Model]:
    """Every model that is at most linear at low dose, smallest first, so that ties name those.

    The log-probit and the unrestricted models are left out: they can rise without limit below the
    lowest treated dose, and then support any BMD down to zero.
    """
    names = [name for name in (*STANDARD, SLOPE_ONE, "stukel") if name != "log-probit"]
    members = {name: model_named(name, link_bound, False) for name in names}
    return dict(sorted(members.items(), key=lambda item: item[1].size))
