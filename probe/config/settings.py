"""The probe's settings. Field names are the keys of the configuration file."""

import platform
from dataclasses import dataclass, field

# In the name of a profile or a calibration, it stands for the channel of the moment.
CHANNEL_MARK = "{channel}"


@dataclass(frozen=True, kw_only=True)
class InputSettings:
    """One `[[input]]`: where the pictures come from and what they are compared with."""

    source: str
    name: str = "main"
    size: str | None = None
    pix_fmt: str | None = None
    rate: str | None = None
    realtime: bool = False
    loop: bool = False
    pipe_grace_s: float = 2.0
    decoder: str | None = None
    profile: str | None = None
    calibration: str | None = None
    loss_calibration: str | None = None
    curve: str | None = None
    regions: bool = False
    mask: str | None = None
    reference: str | None = None
    sketch: str | None = None
    channel: str | None = None
    channel_file: str | None = None
    find_channel: bool = False
    upstream: str | None = None

    @property
    def markers_follow_channel(self) -> bool:
        """Whether each channel has a profile or a calibration of its own."""
        return any(CHANNEL_MARK in name for name in (self.profile, self.calibration) if name)


@dataclass(frozen=True, kw_only=True)
class MqttSettings:
    """`[mqtt]`: the broker, and what is kept while it is away."""

    broker: str | None = None
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    protocol: str = "3.1.1"
    client_id: str | None = None
    keepalive_s: int = 30
    retain: bool = True
    will: bool = True
    spool: str | None = None
    spool_max_mb: float = 16.0


@dataclass(frozen=True, kw_only=True)
class ConsoleSettings:
    """`[console]`: the serial line, and the PIN that guards changes."""

    serial: str | None = None
    baud: int = 115200
    pin_hash: str | None = field(default=None, repr=False)
    idle_timeout_s: float = 300.0


@dataclass(frozen=True, kw_only=True)
class AlarmSettings:
    """`[alarms]`: a condition must last for its hold time to raise an alarm, and be gone for `clear_s` to clear it."""

    no_signal_hold_s: float = 2.0
    freeze_hold_s: float = 2.0
    black_hold_s: float = 2.0
    low_mos: float = 3.0
    low_mos_hysteresis: float = 0.2
    low_mos_hold_s: float = 3.0
    high_fdr: float = 0.35
    high_fdr_hysteresis: float = 0.03
    high_fdr_hold_s: float = 3.0
    colour_error: float = 2.0
    colour_hold_s: float = 3.0
    field_order_hold_s: float = 3.0
    lock_lost_hold_s: float = 3.0
    clear_s: float = 2.0


@dataclass(frozen=True, kw_only=True)
class PictureSettings:
    """`[pictures]`: when a small copy of the picture is sent to the broker. By default it never is."""

    on_alarm: bool = False
    thumbnail_interval_s: float | None = None

    @property
    def enabled(self) -> bool:
        """Whether any picture is sent."""
        return self.on_alarm or self.thumbnail_interval_s is not None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The whole configuration."""

    site: str = "default"
    device: str = field(default_factory=platform.node)
    interval_s: float = 1.0
    window_s: float = 10.0
    inputs: tuple[InputSettings, ...] = ()
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    console: ConsoleSettings = field(default_factory=ConsoleSettings)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    pictures: PictureSettings = field(default_factory=PictureSettings)
