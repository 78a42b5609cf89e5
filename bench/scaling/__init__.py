"""How each step of a job scales, and how it compares with an earlier release."""
