"""Colours that stay apart for colour-blind readers (Okabe and Ito's set)."""

from agent.report.model import Tone

INK = "#222222"
GRID = "#e4e4e4"
TONES: dict[Tone, str] = {
    "auto": "#0072b2",
    "muted": "#858585",
    "good": "#009e73",
    "warning": "#e69f00",
    "alert": "#d55e00",
}
# The colours of `warning` and `alert` come last, so that a series is seldom taken for a limit.
SERIES = ("#0072b2", "#cc79a7", "#009e73", "#222222", "#56b4e9", "#e69f00", "#d55e00")
