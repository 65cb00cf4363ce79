"""What measuring gives. Field names are the JSON keys of a report."""

from dataclasses import dataclass
from typing import Literal

Evidence = Literal["reference", "sketch", "marker"]
SketchState = Literal["absent", "searching", "matched", "not_matching"]
Scan = Literal["deinterlaced", "first_field", "pull_down", "interlaced"]
Tone = Literal["full_range", "limited_range", "curve"]
Matrix = Literal["bt601", "bt709"]
Withheld = Literal["menu", "presentation"]
Cause = Literal["coding", "packet_loss", "freeze", "unknown"]
AlarmName = Literal[
    "no_signal",
    "freeze",
    "black",
    "low_mos",
    "high_fdr",
    "marker_lost",
    "sketch_lost",
    "reference_lost",
    "colour",
    "field_order",
    "wrong_programme",
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Measurement:
    """What one input showed in one interval. MOS covers the trailing window, everything else the interval."""

    video_time_s: float
    duration_s: float
    frames: int
    frames_skipped: int = 0
    no_signal_s: float = 0.0
    channel: str | None = None
    standby: bool | None = None
    tuning: bool | None = None
    zap_time_s: float | None = None
    width: int | None = None
    height: int | None = None
    frozen_s: float | None = None
    black_s: float | None = None
    source_still: bool | None = None
    source_black: bool | None = None
    blockiness: float | None = None
    blur: float | None = None
    field_order_error: float | None = None
    marker_lock: bool | None = None
    markers_scaled: bool | None = None
    fdr: float | None = None
    fdr_region: tuple[float | None, ...] | None = None
    marker_shift_x: int | None = None
    marker_shift_y: int | None = None
    reference_lock: bool | None = None
    reference_coverage: float | None = None
    sketch_lock: bool | None = None
    sketch_state: SketchState | None = None
    sketch_coverage: float | None = None
    shift_x: int | None = None
    shift_y: int | None = None
    scan: Scan | None = None
    scale_x: float | None = None
    scale_y: float | None = None
    offset_x: float | None = None
    offset_y: float | None = None
    tone: Tone | None = None
    matrix: Matrix | None = None
    masked_share: float | None = None
    colour_error: float | None = None
    psnr_db: float | None = None
    psnr_source: Evidence | Literal["packets"] | None = None
    psnr_uncertainty_db: float | None = None
    mos: float | None = None
    mos_source: Evidence | None = None
    mos_uncertainty: float | None = None
    mos_window_s: float | None = None
    mos_withheld: Withheld | None = None
    viewer_mos: float | None = None
    cause: Cause | None = None
    validated_format: bool | None = None
    outside_calibration: bool | None = None
    ts_packets: int | None = None
    ts_continuity_errors: int | None = None
    ts_packets_lost: int | None = None
    ts_video_packets_lost: int | None = None
    ts_transport_errors: int | None = None
    ts_sync_losses: int | None = None
    ts_sync_byte_errors: int | None = None
    video_bit_rate: int | None = None
    rtp_gaps: int | None = None
    rtp_packets_lost: int | None = None
    datagrams_dropped: int | None = None
    visible_losses: int | None = None
    visible_loss_rate: float | None = None
