"""The code of scripts/bench.py. The subcommands are in commands/; the modules here are what they share."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
