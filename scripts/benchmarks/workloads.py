"""The four standard PHOLD workloads."""

from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class Workload:
    """The fields are in the order of the yardstick's arguments, and are named after Weft's options."""

    lps: int
    start_events: int
    remote: float
    lookahead: float
    end: int

    def arguments(self) -> list[str]:
        """What follows `weft run`."""
        words = ["phold"]
        for name, value in asdict(self).items():
            words += ["--" + name.replace("_", "-"), str(value)]
        return words


WORKLOADS = {
    "small": Workload(1024, 16, 0.5, 0.1, 500),
    "tight": Workload(8192, 1, 0.25, 0, 1000),
    "dense": Workload(131072, 16, 0.5, 0.1, 5),
    "wide": Workload(1048576, 1, 0.25, 0.1, 8),
}
