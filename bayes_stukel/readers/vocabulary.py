"""What a header says that its column is."""

import re

from bayes_stukel.readers.cells import is_unit


def _set(words: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in words.split())


_DOSE = _set("dose doses dosage dosis conc concn concentration concentrations exposure")
_LOOSE_DOSE = _set("d x level treatment ppm ppb")
_SIZE = _set(
    "n ns total totals size sizes animals subjects tested examined exposed treated trials born "
    "risk denominator number rats mice individuals"
)
_AFFECTED = _set(
    "affected incidence incidences response responses responders responding responded events event "
    "cases dead deaths died killed mortality tumor tumors tumour tumours positive positives effect "
    "outcome numerator successes"
)
_LOOSE_AFFECTED = _set("y r count counts")
_FILLER = _set("of no nr num per in at group sample litter pups adjusted adj")
_NEGATED = _set("not non without free time day days week weeks type name mean sd se")
_SHARE = re.compile(r"%|percent|\bpct\b|proportion|\bprop\b|fraction|\brate\b", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[](.*)[)\]]")

DATASET = _set("dataset data_set dataset_id dataset_name")
# These name data sets only where their values each span several doses.
MAYBE_DATASET = _set(
    "id name study study_id endpoint chemical chemical_id chemical_name compound substance casrn"
)
UNIT = _set("unit units dose_unit dose_units conc_unit conc_units")
SPREAD = _set("sd se sem std stdev stddev std_dev standard_deviation standard_error variance")
NEVER_OUTCOME = _set("sex gender male female replicate rep block batch plate cage group run")


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", _BRACKETS.sub(" ", header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def key(header: str) -> str:
    return " ".join(words(header))


def is_share(header: str) -> bool:
    return bool(_SHARE.search(header.replace("_", " ")))


def unit_in(header: str) -> str:
    if bracketed := _BRACKETS.search(header):
        return bracketed[1].strip()
    rest = re.sub(r"^[^\W_]+[\s_.,:]*(in\s+)?", "", header)
    unit = re.sub(r"[_.](per[_.])?", "/", rest)
    if is_unit(header) and len(header) > 1:
        return header
    # "dose.kg.bw" says per what, but not of what.
    return unit if is_unit(unit) and not unit.startswith("kg") else ""


def role(header: str) -> tuple[str, int] | None:
    """Dose, n or affected, and how surely: from 2 for a plain name to 0 for a guess."""
    found = words(header)
    name, present = " ".join(found), set(found)
    if name in UNIT or not found:
        return None
    if present & _AFFECTED:
        denied = present & _NEGATED or re.match(
            r"no[ _](response|effect|tumou?r|event)$", header.lower()
        )
        return None if denied else ("affected", 2 if not is_share(header) else 0)
    if present & _DOSE and not any(word.startswith(("log", "ln")) for word in found):
        plain = found[0] in _DOSE and (len(found) == 1 or unit_in(header) or "kg" in found)
        return "dose", 2 if plain else 1
    if present & _SIZE and present <= _SIZE | _FILLER:
        return "n", 1 if name in ("number", "risk", "animals", "subjects") else 2
    if name in _LOOSE_DOSE:
        return "dose", 0
    if is_share(header):
        return "affected", 0
    return ("affected", 1) if name in _LOOSE_AFFECTED else None
