"""The engine, its workers and the daemon."""
