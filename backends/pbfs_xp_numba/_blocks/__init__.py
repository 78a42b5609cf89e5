"""Building blocks on the thread team. Each is parallel, and is written once."""
