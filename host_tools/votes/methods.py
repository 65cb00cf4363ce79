"""The test methods and their scales."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """A rating method: what its mean is called, and the results that mean no damage and the most."""

    name: str
    measure: str
    best: float
    worst: float
    continuous: bool = False


ACR = Method("acr", "mos", 5, 1)
ACR_HIDDEN_REFERENCE = Method("acr-hr", "dmos", 5, 1)
DSIS = Method("dsis", "mos", 5, 1)
DCR = Method("dcr", "mos", 5, 1)
DSCQS = Method("dscqs", "dmos", 0, 100)
SSCQE = Method("sscqe", "mos", 100, 0, continuous=True)
SDSCE = Method("sdsce", "mos", 100, 0, continuous=True)

RATING_METHODS = {method.name: method for method in (ACR, ACR_HIDDEN_REFERENCE, DSIS, DCR, DSCQS, SSCQE, SDSCE)}
PAIRS = "pairs"
