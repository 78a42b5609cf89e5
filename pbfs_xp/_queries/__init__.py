"""Questions that take many searches, by hops or by length: rows of distances, and pairs."""
