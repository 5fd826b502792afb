"""Design values for one cable at one site."""
