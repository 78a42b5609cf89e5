"""Beamer's rule for the direction of a step (Beamer, Asanovic and Patterson, SC 2012)."""

#: The thresholds for going bottom-up, and for coming back, as the GAP suite sets them.
ALPHA = 15
BETA = 18
