from dataclasses import replace
from typing import get_args

from probe.console.presentation import CAUSE_WORDS, WITHHELD_WORDS, fault_lines, undone_lines
from probe.console.views import _findings, _mos
from probe.measurement import Cause, Measurement, Scan, Tone, Withheld

PLAIN = Measurement(video_time_s=1.0, duration_s=1.0, frames=25)


def test_a_plain_report_adds_no_line():
    assert [*undone_lines(PLAIN), *fault_lines(replace(PLAIN, field_order_error=0.0))] == []


def test_what_was_undone_and_what_is_wrong():
    seen = replace(PLAIN, scan="pull_down", scale_y=0.75, offset_x=-2.5, tone="full_range", masked_share=0.031)
    seen = replace(seen, cause="packet_loss", visible_losses=2, visible_loss_rate=0.2)
    assert [*undone_lines(seen), *fault_lines(replace(seen, colour_error=31.0, field_order_error=0.8))] == [
        "Scan    3:2 pull-down",
        "Scale   100.0% across, 75.0% down",
        "Offset  -2.5 pixels right, 0.0 down",
        "Tone    full range",
        "Masked  3.1% of the picture, under overlays",
        "Cause   packet loss",
        "Losses  2 visible, 0.2 a second",
        "Colour  31.0 levels from the original's (under 1 is right)",
        "Fields  swapped or in the wrong order in 80% of the looks",
    ]


def test_every_value_has_its_words():
    assert (tuple(CAUSE_WORDS), tuple(WITHHELD_WORDS)) == (get_args(Cause), get_args(Withheld))
    reports = [replace(PLAIN, scan=scan) for scan in get_args(Scan)] + [replace(PLAIN, tone=t) for t in get_args(Tone)]
    assert len({line for report in reports for line in undone_lines(report)}) == len(reports)


def test_a_menu_comes_before_the_freeze_that_it_causes():
    seen = replace(PLAIN, mos_withheld="menu", frozen_s=1.0)
    assert (next(_findings(seen)), _mos(seen)) == ("a menu is up", "withheld: a menu is up")
