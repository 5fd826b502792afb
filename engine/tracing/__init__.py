"""Lines from exchange to customer, and the surges induced in them."""
