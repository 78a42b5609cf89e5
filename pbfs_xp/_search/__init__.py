"""Running searches by hops on any back end: one search, and rows of many."""
