"""Arrays in and out, and how a call runs: its keywords, threads, progress and budgets."""
