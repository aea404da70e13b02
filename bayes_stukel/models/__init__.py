"""The models, each a declaration."""

from bayes_stukel.models.declaration import Model
from bayes_stukel.models.standard import standard_models
from bayes_stukel.models.stukel import stukel_model


def model_named(name: str, link_bound: float, unrestricted: bool) -> Model:
    return stukel_model(link_bound) if name == "stukel" else standard_models(unrestricted)[name]
