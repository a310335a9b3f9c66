"""A lab's table of batches: what was weighed out for each, and what was measured on it."""
