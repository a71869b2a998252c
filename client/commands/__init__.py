"""One module for each `pclient` command."""
