"""The one report of `study`, `assess` and `protect`."""
