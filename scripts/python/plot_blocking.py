#!/usr/bin/env python3
"""Plots the share of calls that a cellular network blocks against its channels, with 95% intervals.

Usage: plot_blocking.py [PICTURE]
"""

import sys

import matplotlib.pyplot as plt

import weft

study = weft.sweep("pcs", {"portables": [20, 30], "channels": [4, 6, 8]}, replications=12,
                   width=4, height=4, move_rate=0, warmup=30, end=60)
blocking = study.points["blocking_probability"]
print(blocking)

figure, axes = plt.subplots()
for portables, curve in blocking.reset_index().groupby("portables"):
    axes.errorbar(curve["channels"], curve["mean"], yerr=curve["half_width"], marker=".", capsize=4,
                  label=f"{portables} portables in a cell")
axes.set(xlabel="channels in a cell", ylabel="share of calls blocked")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "blocking.png")
