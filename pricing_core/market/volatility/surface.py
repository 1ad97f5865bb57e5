"""What every form of volatility provides, once it is checked."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

from pricing_core.errors import Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import Diffusion
from pricing_core.market.factors import Bucket

TimeValues = Callable[[Diffusion, float, Floats], Floats]
"""A model's prices of the out-of-the-money options at one time and each moneyness, per unit of forward."""


class Surface(Protocol):
    """Volatility in one of its forms, on one set of rates. Immutable."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What was suspicious, or could not be fitted."""

    @property
    def is_calibrated(self) -> bool:
        """Whether a shift costs a calibration."""

    @property
    def is_fixed_in_spot(self) -> bool:
        """Whether the local volatility stays where it is when spot moves."""

    @property
    def can_fall(self) -> bool:
        """False if a period has next to no variance, so that only upward parallel shifts are valid."""

    @property
    def scale(self) -> float:
        """Parallel shifts of up to a few percent of this volatility are small and stay valid."""

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        """The dynamics up to the last fixing."""

    def shifted(self, rates: Rates, shift: float) -> "Surface":
        """On moved rates and spot, with the volatilities as given moved by `shift`."""

    def held(self, rates: Rates) -> "Surface":
        """On a moved spot, with the local volatility held as a function of spot."""

    def buckets(self) -> Iterator[Bucket]:
        """Each quoted number."""

    def moved(self, sizes: Mapping[int, float]) -> "Surface":
        """With some of `buckets` moved, by their index."""

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        """Each quoted vanilla: a `label` with its `volatility` and `repricing_error` under `model`."""
