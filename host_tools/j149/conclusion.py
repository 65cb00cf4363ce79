"""What an analysis comes to, in a few sentences."""

from collections.abc import Iterator

from host_tools.j149.analysis import Accuracy, Analysis
from host_tools.j149.resolving import PROBABILITIES, Reading
from host_tools.j149.scores import Scores
from host_tools.tables import Listing


def conclude(analysis: Analysis) -> Listing:
    """Which metric is best, and how far each can be trusted."""
    ranked = sorted(analysis.accuracies, key=lambda accuracy: accuracy.rmse.value)
    rows = [("Best", sentence) for sentence in _ranking(ranked[0].metric, analysis)]
    for accuracy in ranked:
        rows.append((accuracy.metric, _error(accuracy, analysis.scores)))
        rows += [("", sentence) for sentence in _resolution(accuracy)]
    return Listing(f"Conclusion, for material like these {analysis.scores.subjective.size} clips", (), rows)


def _ranking(best: str, analysis: Analysis) -> Iterator[str]:
    rivals = {
        c.second if c.first == best else c.first: c.better for c in analysis.comparisons if best in (c.first, c.second)
    }
    beaten = ", ".join(name for name, better in rivals.items() if better)
    level = ", ".join(name for name, better in rivals.items() if not better)
    if beaten and level:
        yield f"{best} is significantly more accurate than {beaten}, but cannot be told from {level}."
    elif beaten:
        yield f"{best} is significantly more accurate than {beaten}."
    elif level:
        yield f"{best} has the least error, but cannot be told from {level}."


def _error(accuracy: Accuracy, scores: Scores) -> str:
    scale = scores.scale
    return (
        f"Misses the viewers by {accuracy.rmse.value * scale.span:.3g} (RMS) on their scale of "
        f"{scale.best:g} to {scale.worst:g}; Pearson {accuracy.pearson.value:.2f}."
    )


def _resolution(accuracy: Accuracy) -> Iterator[str]:
    if not accuracy.consistency:
        return
    power = accuracy.consistency.native.powers[PROBABILITIES.index(max(PROBABILITIES))]
    confirm = f"Viewers confirm its order of two clips at {power.probability:.0%}"
    if power.reading in (Reading.NEVER_REACHED, Reading.FALLS_BACK):
        yield f"No difference in it is large enough for viewers to confirm its order at {power.probability:.0%}."
    elif power.reading is Reading.ALWAYS_ABOVE:
        yield f"{confirm} from a difference of {power.difference:.3g} or less."
    else:
        yield f"{confirm} from a difference of {power.difference:.3g}."
