"""Speed, side by side with two baselines. Run them through the Makefile."""
