"""Prints the tables of docs/kernels.md: an estimate of a default fit from the cards' peak rates.

No GPU time here is measured. A step takes as long as the slowest of its arithmetic, its traffic
with L2, with device memory and with the host would alone. No steps overlap.
"""

from dataclasses import dataclass, replace

ROWS = 250
COLS = 1_000_000

# The fused screen's tile of pairs, and the multiple to which it pads the rows.
TILE = 128
DEPTH_PADDING = 64
# What a thread runs for its 64 pairs outside the main loop. machine_code.py checks this bound.
EPILOGUE_INSTRUCTIONS = 830
# The default limit on the pairs that are kept, for each column.
PAIRS_PER_COLUMN = 200
# Each step of C by a tenth keeps this share of the pairs, on real genes.
KEPT_BY_NEXT_C = 0.38
# Assumed, and on the high side.
HUBER_PASSES = 20
LANCZOS_STEPS = 40
SORT_PASSES = 8
SECONDS_PER_SMALL_SOLVE = 0.005
# Assumed: several threads and pinned memory over PCIe 4; and one thread that zeroes a new vector.
HOST_BYTES_PER_SECOND = 20e9
ZEROED_BYTES_PER_SECOND = 10e9
# The host's serial loops over vectors of length p: a CPU fit's time outside its parallel loops, by
# `tailcov-measure tasks` on a Zen 5. This is its slope from 250 x 20,000 to 250 x 100,000, which
# leaves out the n x n solves, since they are charged above.
HOST_SECONDS_PER_COLUMN = 0.34e-6


@dataclass(frozen=True)
class Residuals:
    """Shares of all pairs at the threshold for p = 1,000,000, and the work that the data makes.

    Counted.TheScreenAndTheRecheck* and Counted.RealGenes* print the shares that the kernels
    give, and check the formulas below for those two steps' products and traffic.
    """

    name: str
    passed: float
    rechecked: float
    survived: float
    # The factors that step V removes, the model's, and the values of C that the repair tries.
    removed: int
    factors: int
    tries: int


GAUSSIAN = Residuals("Gaussian", 7.4e-4, 3.2e-4, 1.8e-4, removed=3, factors=3, tries=1)
GENES = Residuals("Like genes", 6.9e-3, 1.5e-3, 9.4e-4, removed=45, factors=128, tries=3)


@dataclass(frozen=True)
class Card:
    """Rates per second. All are dense peaks from NVIDIA's data sheets, but where it says."""

    name: str
    doubles: float
    tensor_doubles: float
    # The H100's is 60% of its peak, since the rest needs wgmma.
    mma_bytes: float
    floats: float
    # From integers to floats: 16 for each multiprocessor and clock on the A100, and later 64.
    conversions: float
    bandwidth: float
    # Assumed. The A100's peak is 5,120 bytes a clock, and this is at most 55% of that.
    l2_bandwidth: float
    l2_size: float
    # From one GPU to others: NVLink, or PCIe 4 for the L40S.
    peer_bandwidth: float

    def epilogue_seconds(self) -> float:
        """For a pair: its instructions at the rate of multiply-adds, and again its two conversions.

        It is added to the products' time, since a block's warps reach the epilogue together.
        """
        return EPILOGUE_INSTRUCTIONS / 64 / (self.floats / 2) + 2 / self.conversions


CARDS = (
    Card("A100", 9.7e12, 19.5e12, 624e12, 19.5e12, 2.4e12, 2039e9, 3.9e12, 40e6, 300e9),
    Card("H100", 33.5e12, 66.9e12, 0.6 * 1979e12, 66.9e12, 16.7e12, 3350e9, 5.5e12, 50e6, 450e9),
    Card("L40S", 1.43e12, 1.43e12, 733e12, 91.6e12, 22.9e12, 864e9, 3.9e12, 96e6, 25e9),
)


@dataclass(frozen=True)
class Step:
    name: str
    operations: float = 0
    unit: str = "doubles"
    traffic: float = 0
    l2_traffic: float = 0
    host_traffic: float = 0
    epilogue_pairs: float = 0
    latency: float = 0
    # What each further GPU is sent or sends back, and whether the GPUs share this step.
    peer_traffic: float = 0
    is_shared: bool = False

    def seconds(self, card: Card, gpus: int = 1) -> float:
        rate: float = getattr(card, self.unit)
        alone = max(
            self.operations / rate + self.epilogue_pairs * card.epilogue_seconds(),
            self.l2_traffic / card.l2_bandwidth,
            self.traffic / card.bandwidth,
            self.host_traffic / HOST_BYTES_PER_SECOND,
        )
        copies = (gpus - 1) * self.peer_traffic / card.peer_bandwidth
        return self.latency + alone / (gpus if self.is_shared else 1) + copies


def steps_before_the_scan(kind: Residuals) -> list[Step]:
    n, p = ROWS, COLS
    data = 8 * n * p
    return [
        Step("Upload and checks", traffic=6 * data, host_traffic=data),
        Step("Means and scales", 8 * HUBER_PASSES * n * p, traffic=(HUBER_PASSES + 8) * data),
        Step(
            "Kendall's tau, self-normalising",
            n * n * p + 20 * n * p,
            "tensor_doubles",
            traffic=12 * data,
            latency=3 * SECONDS_PER_SMALL_SOLVE,
        ),
        Step(
            "Noise levels and residuals",
            2 * n * n * p + 8 * kind.removed * n * p,
            "tensor_doubles",
            traffic=16 * data,
            latency=4 * SECONDS_PER_SMALL_SOLVE,
        ),
        Step(
            "Held-out rows, and the factors",
            n * n * p + (2 * n + 6 * kind.factors) * kind.factors * p,
            "tensor_doubles",
            traffic=2 * data + 20 * 8 * kind.factors * p,
            latency=8 * SECONDS_PER_SMALL_SOLVE,
        ),
    ]


def fit_steps(kind: Residuals) -> list[Step]:
    n, p = ROWS, COLS
    data = 8 * n * p
    depth = -(-n // DEPTH_PADDING) * DEPTH_PADDING
    tiled = p * (p + TILE) / 2
    # A strip reads each column to the left of the diagonal from device memory once. Its height is
    # that of `strip_height` in screen.cpp, for the smallest cache.
    strips = p / (min(card.l2_size for card in CARDS) / 4 / (12 * depth))
    columns_read = p * (strips + 1) / 2
    candidates, rechecks = kind.passed * p * p / 2, kind.rechecked * p * p / 2
    pairs = min(kind.survived * p * p / 2, PAIRS_PER_COLUMN * p)
    by_try = [2 * pairs * KEPT_BY_NEXT_C**k + p for k in range(kind.tries)]
    tried, entries = sum(by_try), by_try[-1]
    vectors = 8 * kind.factors * p
    return [
        *steps_before_the_scan(kind),
        Step("Quantising", 12 * n * p, traffic=5 * data + 4 * depth * p, peer_traffic=data),
        # A tile reads two bytes for each row of each of its 2 x 128 columns. A candidate may have a
        # patch of 16 bytes to itself.
        Step(
            "Fused screen",
            4 * depth * tiled,
            "mma_bytes",
            traffic=2 * depth * columns_read + 16 * candidates,
            l2_traffic=4 * depth / TILE * tiled,
            epilogue_pairs=tiled,
            is_shared=True,
        ),
        # A candidate takes a warp about 90 instructions, each charged as a multiply-add.
        Step(
            "Filter",
            2 * 32 * 90 * candidates,
            "floats",
            traffic=2 * depth * columns_read + 16 * candidates,
            l2_traffic=(4 * depth + 16) * candidates,
            is_shared=True,
        ),
        Step(
            "Recheck",
            4 * n * rechecks,
            traffic=8 * n * columns_read + 24 * pairs,
            l2_traffic=16 * n * rechecks,
            peer_traffic=24 * pairs / 8,
            is_shared=True,
        ),
        Step("Sparse rows", traffic=48 * pairs * kind.tries + (32 + 32 * SORT_PASSES) * tried),
        # The Lanczos steps, and one product with each factor, which reads a sector for an entry.
        Step("Repair", traffic=24 * LANCZOS_STEPS * tried + 32 * kind.factors * entries),
        Step("Download", traffic=40 * entries + vectors, host_traffic=12 * entries + vectors),
        # Two threads zero the residual's two arrays, and one the eigenvectors.
        Step(
            "The host's serial work",
            latency=HOST_SECONDS_PER_COLUMN * p + (8 * entries + vectors) / ZEROED_BYTES_PER_SECOND,
        ),
    ]


def fit_seconds(kind: Residuals, card: Card, gpus: int = 1) -> float:
    return sum(step.seconds(card, gpus) for step in fit_steps(kind))


def print_table(headings: list[str], rows: dict[str, list[float]]) -> None:
    print("|", " | ".join(headings), "|")
    print("|---" * len(headings) + "|")
    for name, figures in rows.items():
        print("|", " | ".join([name, *(f"{figure:.2f}" for figure in figures)]), "|")
    print()


def main() -> None:
    cases = [(kind, gpus) for kind in (GAUSSIAN, GENES) for gpus in (1, 8)]
    headings = [f"{kind.name}, {gpus} GPU{'s' * (gpus > 1)}" for kind, gpus in cases]
    h100 = CARDS[1]
    name = "H100, if L2 were no quicker than device memory"
    cards = [*CARDS, replace(h100, name=name, l2_bandwidth=h100.bandwidth)]
    dsyrk = Step("DSYRK", ROWS * COLS**2, "tensor_doubles", 4 * COLS**2)
    print_table(
        ["Card", *headings, "DSYRK, 1 GPU"],
        {
            card.name: [
                *(fit_seconds(kind, card, gpus) for kind, gpus in cases),
                dsyrk.seconds(card),
            ]
            for card in cards
        },
    )
    print_table(
        ["Step, on the H100", *headings],
        {
            step.name: [fit_steps(kind)[k].seconds(h100, gpus) for kind, gpus in cases]
            for k, step in enumerate(fit_steps(GAUSSIAN))
        },
    )


if __name__ == "__main__":
    main()
