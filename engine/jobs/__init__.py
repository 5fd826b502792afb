"""One module per algorithm, each with a `run` that both adapters call."""
