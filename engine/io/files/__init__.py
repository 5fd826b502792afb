"""What the adapters share when they write files."""
