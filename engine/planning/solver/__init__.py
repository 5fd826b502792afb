"""The optimisation alone: it chooses an option for each cell of a tree, and knows nothing of lightning."""
