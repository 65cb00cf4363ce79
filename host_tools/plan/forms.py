"""The tables of a plan: what to play, and where to enter the votes."""

from collections.abc import Iterator

from host_tools.plan.design import Plan
from host_tools.plan.material import clip_name, clip_path
from host_tools.plan.orders import Trial
from host_tools.plan.purposes import FAILURE, RANKING
from host_tools.tables import Cell, format_csv

_Row = dict[str, Cell]


def orders_csv(plan: Plan) -> str:
    """Each viewer's trials, with the two files in the order shown."""
    return _csv([place | _files(trial) for place, trial in _trials(plan)])


def votes_csv(plan: Plan) -> str:
    """The same trials with empty cells for the votes, as `vqhost votes` reads them."""
    return _csv([place | _ballot(plan, trial) for place, trial in _trials(plan)])


def _trials(plan: Plan) -> Iterator[tuple[_Row, Trial]]:
    for viewer, number, session in plan.sessions():
        for place, trial in enumerate(session, start=1):
            yield {"viewer": viewer, "session": number, "trial": place, "training": trial.dummy}, trial


def _files(trial: Trial) -> _Row:
    return {"file_1": str(clip_path(trial.source, trial.first)), "file_2": str(clip_path(trial.source, trial.second))}


def _ballot(plan: Plan, trial: Trial) -> _Row:
    if plan.purpose is RANKING:
        return {"src": trial.source, "first": trial.first, "second": trial.second, "choice": None}
    reference_first = trial.first == plan.anchors.reference.name
    tested = trial.second if reference_first else trial.first
    names: _Row = {"clip": clip_name(trial.source, tested), "src": trial.source, "hrc": tested}
    if plan.purpose is FAILURE:
        rate = next((condition.error_rate for condition in plan.conditions if condition.name == tested), None)
        return names | {"error_rate": rate, "vote": None}
    return names | {"reference_is": "A" if reference_first else "B", "a": None, "b": None}


def _csv(rows: list[_Row]) -> str:
    return format_csv(list(rows[0]), (row.values() for row in rows))
