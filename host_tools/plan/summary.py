"""A plan in small tables and as JSON, where the anchors appear as `conventional` and `low_anchor`."""

from collections.abc import Sequence
from dataclasses import asdict

from host_tools.plan.criticality import Criticality
from host_tools.plan.design import Plan
from host_tools.plan.purposes import GREY_S, VOTING_S
from host_tools.tables import Listing

SCHEMA = 1

_AGAINST_CONVENTIONAL = "The reference is a conventional system, so a negative DMOS means better than that."


def to_record(clips: Sequence[Criticality], plan: Plan | None) -> dict[str, object]:
    """The JSON form of the ranking, and of the plan if there is one."""
    record: dict[str, object] = {"schema": SCHEMA, "clips": [asdict(clip) | {"path": str(clip.path)} for clip in clips]}
    if plan is None:
        return record
    return record | {
        "purpose": plan.purpose.name,
        "method": plan.purpose.method,
        "seed": plan.seed,
        "viewers": len(plan.orders),
        "training": plan.training.name if plan.training else None,
        "conditions": [asdict(condition) for condition in plan.conditions],
        "conventional": asdict(plan.anchors.conventional) if plan.anchors.conventional else None,
        "low_anchor": plan.anchors.low.name if plan.anchors.low else None,
        "sessions": [{"trials": len(s), "duration_s": plan.session_s(s)} for s in next(iter(plan.orders.values()))],
        "warnings": plan.notes,
    }


def ranking(clips: Sequence[Criticality]) -> Listing:
    """The clips by how hard they are to code."""
    rows = [
        (clip.name, f"{clip.duration_s:.1f}", *(f"{bits:.2f}" for bits in (clip.intra, clip.inter, clip.adaptive)))
        for clip in clips
    ]
    header = ("Clip", "Seconds", "Intra", "Inter", "Adaptive")
    return Listing("Entropy in bits a pixel, hardest to code first", header, rows)


def overview(plan: Plan) -> Listing:
    """The test in a few lines."""
    purpose = plan.purpose
    sessions = next(iter(plan.orders.values()))
    trial = ", grey, ".join(["first, grey, second"] * purpose.showings)
    rows = [
        (
            "Method",
            f"{purpose.method.upper()}. {_AGAINST_CONVENTIONAL if plan.anchors.conventional else purpose.reason}",
        ),
        ("Viewers", str(len(plan.orders))),
        ("Training", plan.training.name if plan.training else "no sequence to spare"),
        ("A trial", f"{trial}, vote; grey lasts {GREY_S:g} s and the vote {VOTING_S:g} s"),
        ("Sessions", "; ".join(f"{len(s)} trials in {plan.session_s(s) / 60:.0f} min" for s in sessions)),
        ("Seed", str(plan.seed)),
    ]
    return Listing("Test", (), rows)


def conditions(plan: Plan) -> Listing:
    """The conditions and how their clips are made."""
    roles = {plan.anchors.conventional: " (the reference)", plan.anchors.low: " (the low anchor)"}
    rows = [(each.name + roles.get(each, ""), each.chain or "made by you") for each in plan.versions[1:]]
    return Listing("Conditions", ("Name", "Chain"), rows)
