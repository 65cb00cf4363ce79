"""A score as small tables for people to read."""

from host_tools.score.result import ClipFacts, Event, PairScore
from host_tools.tables import Listing

_GRADES = ("bad", "poor", "fair", "good", "excellent")
_METRIC_LABELS = {
    "psnr_y_db": "PSNR Y",
    "psnr_cb_db": "PSNR Cb",
    "psnr_cr_db": "PSNR Cr",
    "psnr_all_db": "PSNR, all planes",
    "ssim": "SSIM",
    "q_index": "Q index",
    "edge_psnr_db": "Edge PSNR",
    "si_reference": "SI, reference",
    "si_processed": "SI, processed",
    "ti_reference": "TI, reference",
    "ti_processed": "TI, processed",
    "vmaf": "VMAF",
    "vqm_general": "VQM (0 is best)",
    "vqm_si_loss": "  detail lost",
    "vqm_hv_loss": "  HV edges lost",
    "vqm_hv_gain": "  HV edges added",
    "vqm_color1": "  colour spread",
    "vqm_si_gain": "  sharpening",
    "vqm_contati": "  noise added",
    "vqm_color2": "  colour extremes",
}


def summarise(score: PairScore, *, max_rows: int) -> list[Listing]:
    """The score, the alignment and the clips; then the worst `max_rows` windows and the longest events."""
    listings = [_scores(score), _alignment(score)]
    if len(score.windows) > 1:
        worst = sorted(
            sorted(score.windows, key=lambda window: window.mos)[:max_rows], key=lambda window: window.start_s
        )
        rows = [(clock_time(w.start_s), f"{w.duration_s:.2f} s", f"{w.mos:.2f}", f"{w.psnr_db:.2f} dB") for w in worst]
        listings.append(
            Listing(_title("Windows", "worst", len(worst), len(score.windows)), ("From", "For", "MOS", "PSNR"), rows)
        )
    if score.events:
        longest = sorted(
            sorted(score.events, key=lambda event: -event.duration_s)[:max_rows], key=lambda event: event.time_s
        )
        title = _title("Events", "longest", len(longest), len(score.events))
        events = [(clock_time(event.time_s), str(event.frame), _describe(event)) for event in longest]
        listings.append(Listing(title, ("At", "Frame", "What"), events))
    return listings


def clock_time(time_s: float) -> str:
    """Such as 1:02.40."""
    minutes, hundredths = divmod(round(100 * time_s), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}"


def _title(name: str, kind: str, shown: int, total: int) -> str:
    return name if shown == total else f"{name}: the {shown} {kind} of {total}"


def _scores(score: PairScore) -> Listing:
    lost = ", ".join(f"{cause} {loss:.2f}" for cause, loss in score.losses._asdict().items())
    rows = [
        ("MOS", f"{score.mos:.2f} of 5 ({_GRADES[round(score.mos) - 1]})"),
        ("Lost to", lost),
        ("PSNR", f"{score.psnr_db:.2f} dB"),
    ]
    for name, value in score.metrics.items():
        digits = 4 if name.startswith(("ssim", "q_index", "vqm_")) else 2
        rows.append((_METRIC_LABELS[name], f"{value:.{digits}f}{' dB' * name.endswith('_db')}"))
    return Listing("Score", (), rows)


def _alignment(score: PairScore) -> Listing:
    offset = score.offset_frames
    start = f"at reference frame {offset}" if offset >= 0 else f"{_count(-offset)} before the reference"
    rows = [
        ("Reference", _clip(score.reference)),
        ("Processed", _clip(score.processed)),
        ("Offset", f"the processed clip starts {start}" if score.same_programme else "none found"),
        ("Shift", f"{score.shift_x} right, {score.shift_y} down"),
        ("Levels", f"gain {score.gain:.3f}, offset {score.level:+.1f}"),
        ("Scored", f"{sum(window.duration_s for window in score.windows):.2f} s"),
        *(("Note", note) for note in score.notes),
    ]
    return Listing("Alignment", (), rows)


def _clip(clip: ClipFacts) -> str:
    video = clip.format
    traits = [f"{video.width}x{video.height}", f"{float(video.rate):.4g} Hz", video.pixel_format]
    traits += ["interlaced"] * (video.field_order != "progressive") + ["full range"] * video.full_range
    return f"{clip.name} ({', '.join(traits)}, {_count(clip.frames)})"


def _describe(event: Event) -> str:
    length = f"{event.duration_s:.2f} s"
    if event.kind == "drop":
        return f"drop of {_count(event.skipped_frames)} ({length})"
    if event.kind == "replay":
        return f"replay of {_count(event.frames)} ({length})"
    if event.kind == "freeze":
        return f"freeze for {length}, " + (
            f"missing {_count(event.skipped_frames)}" if event.skipped_frames else "then late"
        )
    return f"{'no match' if event.kind == 'unmatched' else 'another shift'} for {length}"


def _count(frames: int) -> str:
    return f"{frames} frame{'s' * (frames != 1)}"
