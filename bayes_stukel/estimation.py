"""From settings to arrays of BMDs and limits: what an analysis and a simulation have in common."""

from dataclasses import dataclass

import numpy as np

from bayes_stukel.inference import average, envelope
from bayes_stukel.inference.fits import Fits, fit_studies
from bayes_stukel.inference.methods import METHODS
from bayes_stukel.inference.request import Limits, Request
from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import STANDARD, Model, envelope_members, model_named
from bayes_stukel.settings import Settings


@dataclass(frozen=True)
class Estimates:
    """BMDs by target and study, their limits, and for the envelope the members that set them."""

    bmd: np.ndarray
    limits: Limits
    setters: np.ndarray | None = None


class Estimation:
    """Fits each model to the studies at most once, however many results need it."""

    def __init__(self, studies: Studies, settings: Settings) -> None:
        self.studies, self.settings = studies, settings
        self._fits: dict[Model, Fits] = {}

    def fitted(self, model: Model) -> Fits:
        if model not in self._fits:
            self._fits[model] = fit_studies(model, self.studies)
        return self._fits[model]

    def named(self, name: str) -> Fits:
        return self.fitted(model_named(name, self.settings.link_bound, self.settings.unrestricted))

    def averaged(self) -> list[Fits]:
        return [self.named(name) for name in STANDARD]

    def members(self) -> dict[str, Fits]:
        members = envelope_members(self.settings.link_bound)
        return {name: self.fitted(model) for name, model in members.items()}

    def estimates(self, name: str, method: str, request: Request) -> Estimates:
        targets, setters = request.targets, None
        limits = np.full((len(targets), len(request.sides), len(self.studies)), np.nan)
        if name == "average":
            bmd = np.array([average.bmd(self.averaged(), target) for target in targets])
            if method != "none":
                limits = average.limits(self.averaged(), request)
        elif name == "envelope":
            members = list(self.members().values())
            best = envelope.best_member(members)
            bmd = np.array([np.choose(best, [fits.bmd(t) for fits in members]) for t in targets])
            limits, setters = envelope.limits(members, request)
        else:
            bmd = np.array([self.named(name).bmd(target) for target in targets])
            limits = METHODS[method](self.named(name), request)
        # With no subject left to respond, no dose adds any risk.
        saturated = (self.studies.affected == self.studies.n).all(axis=1)
        return Estimates(
            np.where(saturated, np.nan, bmd), np.where(saturated, np.nan, limits), setters
        )
