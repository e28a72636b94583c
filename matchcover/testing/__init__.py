"""A harness for fault tests on real clusters."""
