"""What every layer shares: errors, options, results and file handling. Nothing here imports numpy."""
