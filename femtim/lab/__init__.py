"""A lab's own batches: solving each, learning how they depart from the model, and judging what was learnt."""
