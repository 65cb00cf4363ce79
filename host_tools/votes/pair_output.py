"""The results of a paired comparison as JSON, as a table for `vqhost fit`, and for reading.

The JSON's `groups` rank the items for each source, and over all sources where they share their conditions. An item's
`strength` is in log odds, with a 95% interval, and its `preference` is its chance of beating another of its group.
`viewer_triads` and `panel_triads` are the intransitive triads of each viewer and of the majority. A viewer who guesses
has about one in four.
"""

from dataclasses import asdict

from host_tools.tables import Cell, Listing, format_csv
from host_tools.votes.methods import PAIRS
from host_tools.votes.ranking import Group, Ranking
from host_tools.votes.triads import Triads


def to_record(ranking: Ranking) -> dict[str, object]:
    """The JSON form."""
    return {
        "method": PAIRS,
        "groups": [asdict(group) for group in ranking.groups],
        "panel_triads": asdict(ranking.panel),
        "viewer_triads": [{"viewer": viewer, **asdict(triads)} for viewer, triads in ranking.viewers.items()],
        "warnings": notes(ranking),
    }


def to_csv(ranking: Ranking) -> str:
    """A row for each item of each source. Each comparison counts as one viewer's vote of 1 or 0."""
    by_source = [group for group in ranking.groups if group.source is not None]
    rows: list[list[Cell]] = []
    for number, group in enumerate(by_source or ranking.groups, start=1):
        for item in group.items:
            names = [f"{group.source}_{item.name}", group.source, item.name] if by_source else [item.name]
            variance = item.preference * (1 - item.preference)
            rows.append([*names, number, item.rank, item.comparisons, item.preference, variance, item.strength])
    header = ["clip", "src", "hrc"] if by_source else ["clip"]
    return format_csv([*header, "group", "rank", "viewers", "preference", "variance", "strength"], rows)


def notes(ranking: Ranking) -> list[str]:
    """What a reader must know about the strengths."""
    return [
        f"{title(group)}: some items never won or never lost against the rest, so half a vote is added each way"
        for group in ranking.groups
        if group.smoothed
    ]


def title(group: Group) -> str:
    """A name for a group."""
    return (
        f"Ranking on {group.source}" if group.source else f"Ranking of {len(group.items)}, led by {group.items[0].name}"
    )


def rankings(ranking: Ranking) -> list[Listing]:
    """A table for each group."""
    listings = []
    for group in ranking.groups:
        rows = [
            (str(i.rank), i.name, f"{i.strength:.2f} +/-{i.ci95:.2f}", f"{i.wins:g} of {i.comparisons:g}")
            for i in group.items
        ]
        listings.append(Listing(title(group), ("Rank", "Item", "Strength", "Won"), rows))
    return listings


def triads(ranking: Ranking) -> Listing:
    """The intransitive triads of the majority and of each viewer."""
    rows = [_triad_row(name, found) for name, found in (("(majority)", ranking.panel), *ranking.viewers.items())]
    return Listing("Intransitive triads", ("Viewer", "Triads", "The first"), rows)


def _triad_row(name: str, found: Triads) -> tuple[str, str, str]:
    example = ""
    if found.listed:
        first = found.listed[0]
        example = " > ".join((*first.items, first.items[0])) + (f" on {first.source}" if first.source else "")
    return name, f"{found.intransitive} of {found.complete}", example
