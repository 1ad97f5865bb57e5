"""Many trades together."""
