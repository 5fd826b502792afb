"""Groups of options that several algorithms share. A stage takes only the groups that it uses."""
