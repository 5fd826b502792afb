"""How routes connect: nodes, links and trees. Knows no lightning."""
