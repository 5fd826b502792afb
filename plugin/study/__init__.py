"""The study panel: it gathers the parameters of `keraunic:study`, and runs it."""
