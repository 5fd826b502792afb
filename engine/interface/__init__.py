"""The public interface: every parameter, output and field, declared once. Needs no Shapely."""
