"""Random choices that lean towards coincidence: what has been drawn once is likely to be drawn again."""

import math
import random
from datetime import date, timedelta

from pricing_core.dates.pair import CurrencyPair

# Spot, volatility, domestic rate, foreign rate. The markets are invented.
PAIRS = {
    "EURUSD": (1.1, 0.08, 0.04, 0.02),
    "USDJPY": (150.0, 0.11, 0.005, 0.045),
    "AUDJPY": (98.0, 0.12, 0.005, 0.04),
    "USDCAD": (1.36, 0.06, 0.03, 0.04),
    "USDTRY": (35.0, 0.06, 0.38, 0.04),
    "USDHKD": (7.8, 0.012, 0.035, 0.04),
    None: (1.05, 0.2, 0.0, 0.0),
}
# Eves of holidays, weekends and the ends of months.
NOTABLE = ("2027-01-11", "2027-01-15", "2027-02-12", "2027-03-25", "2027-03-26", "2027-04-30", "2027-05-28")
NOTABLE += ("2027-07-02", "2027-09-13", "2027-11-24", "2027-12-23", "2027-12-30", "2028-02-28")


class Dice(random.Random):
    """Days count from today. It depends on nothing but its two numbers."""

    def __init__(self, seed, index):
        super().__init__(f"{seed} {index}")
        self.pair = self.choice([*PAIRS, "EURUSD", "EURUSD"])
        self.spot, self.vol, self.domestic_rate, self.foreign_rate = PAIRS[self.pair]
        self.carry = self.domestic_rate - self.foreign_rate
        self.today = date.fromisoformat(self.choice(NOTABLE)) + timedelta(
            self.choice([0, 0, 0, 1, 2, 3, 17, 40])
        )
        self.life = self.choice([3, 7, 7, 14, 31, 92, 92, 183, 365])
        self.calendar = CurrencyPair.parse(self.pair)
        closed = [
            day for day in range(1, self.life + 1) if not self.calendar.fixing_days.is_open(self.date(day))
        ]
        holidays = [day for day in closed if self.date(day).weekday() < 5]
        self.days = [0, 1, 1, 2, 3, 7, *closed[:3], *holidays[:3], *holidays[:3]]
        self.levels = [self.spot]
        self.move = self.vol * math.sqrt(self.life / 365) + 0.3 * abs(self.carry) * self.life / 365

    def chance(self, probability):
        return self.random() < probability

    def maybe(self, probability, **fields):
        return fields if self.chance(probability) else {}

    def date(self, day):
        return self.today + timedelta(day)

    def iso(self, day):
        return self.date(day).isoformat()

    def day(self, first, last):
        known = [day for day in self.days if first <= day <= last]
        self.days.append(self.choice(known) if known and self.chance(0.65) else self.randint(first, last))
        return self.days[-1]

    def rising_days(self, count, first, last):
        return sorted({self.day(first, last) for _ in range(count)})

    def level(self, start, least, most):
        """From `least` to `most` typical moves above `start`, or on another level between those."""
        low, high = sorted(start * math.exp(self.move * moves) for moves in (least, most))
        known = [level for level in self.levels if low <= level <= high]
        fresh = min(max(float(f"{self.uniform(low, high):.6g}"), low), high)
        self.levels.append(self.choice(known) if known and self.chance(0.3) else fresh)
        return self.levels[-1]
