"""One module per subcommand of scripts/bench.py. None imports another."""
