"""Every flag: its stable code, its usual severity and its sentence."""

from bayes_stukel.records import Flag

NOTE, WARNING, QUESTIONABLE = "note", "warning", "questionable"

FLAGS = {
    "all-responders": (
        QUESTIONABLE,
        "Every subject responded, so no dose can add risk and nothing can be estimated.",
    ),
    "no-responders": (QUESTIONABLE, "No subject responded, so there is no finite BMD."),
    "decreasing": (QUESTIONABLE, "The response falls with dose; these models can only rise."),
    "no-trend": (QUESTIONABLE, "The data show no rising trend with dose."),
    "nothing-fits": (QUESTIONABLE, "None of the envelope's models fits these data."),
    "separated": (
        QUESTIONABLE,
        "The response jumps from 0% to 100% between two doses; the data do not say where.",
    ),
    "no-control": (WARNING, "The lowest dose is not 0, so risk is measured from that dose."),
    "non-integer-counts": (
        NOTE,
        "Counts are not whole numbers; simulated groups use the nearest whole size.",
    ),
    "not-converged": (QUESTIONABLE, "The search did not converge, so a value is withheld."),
    "link-on-bound": (
        WARNING,
        "A link parameter ended on its bound, so the Stukel result depends on that bound.",
    ),
    "parameter-on-bound": (
        WARNING,
        "The curve is as steep or as flat as the model's box allows, so the box shapes the result.",
    ),
    "ridge": (
        WARNING,
        "Many curves fit equally well (a ridge) and their BMDs may differ; the one shown is chosen "
        "by rule. The profile limits allow for them all; bootstrap limits do not.",
    ),
    "poor-fit": (QUESTIONABLE, "The model fits the data poorly."),
    "no-degrees-of-freedom": (
        QUESTIONABLE,
        "No degrees of freedom remain, so the fit cannot be tested.",
    ),
    "control-residual": (WARNING, "The curve misses the lowest dose group."),
    "residual-near-bmd": (QUESTIONABLE, "The curve misses the dose group nearest the BMD."),
    "no-finite-bmd": (QUESTIONABLE, "The fitted curve never reaches the BMR: no finite BMD."),
    "bmd-at-zero": (
        QUESTIONABLE,
        "The fitted curve passes the BMR at once above the lowest dose, so no BMD can be located.",
    ),
    "no-bmdl": (QUESTIONABLE, "This method gives no lower limit above 0 for these data."),
    "bmd-far-above-bmdl": (WARNING, "The BMD is far above the BMDL."),
    "bmd-extrapolated": (WARNING, "The BMD is far below the lowest treated dose."),
    "bmdl-extrapolated": (WARNING, "The BMDL is far below the lowest treated dose."),
    "above-top-dose": (WARNING, "The BMD or the BMDL is above the top dose."),
    "wide-interval": (WARNING, "The BMDU is far above the BMDL, or infinite."),
    "stukel-not-protective": (
        QUESTIONABLE,
        "Do not use this Stukel BMDL: a standard model that fits about as well puts the BMD itself "
        "below it.",
    ),
    "posterior-not-converged": (
        QUESTIONABLE,
        "The sampler did not converge: do not use the posterior limits.",
    ),
    "posterior-on-edge": (
        QUESTIONABLE,
        "The posterior leans on the edge of the box, so the prior sets the answer.",
    ),
    "posterior-above-profile": (
        NOTE,
        "The posterior BMDL is above the profile BMDL, and is the less cautious one: it averages "
        "over the whole box, where the few curves that give the lowest BMDs take up little room, "
        "while the profile asks only whether one such curve fits.",
    ),
}


def flag(code: str, detail: str = "", severity: str | None = None) -> Flag:
    usual, sentence = FLAGS[code]
    return Flag(code, severity or usual, f"{sentence[:-1]} ({detail})." if detail else sentence)
