"""Simulated corporate actions, in order of date. Each one moves the prices and shares that follow it."""

import datetime as dt
import heapq
from collections.abc import Callable
from itertools import count

from indexledger.simulation.companies import Companies, Company, pick
from indexledger.simulation.economy import YEAR, Economy
from indexledger.simulation.venues import AMERICA, EUROPE

Row = dict[str, object]
Step = Callable[[Company, int], None]

COLUMNS = (
    *("action_id", "id", "type", "date", "amount", "currency", "amount_eur", "new", "old", "price", "percent"),
    *("other_id", "terms_date", "effective", "fungible", "qualifies"),
)
_PAY_MONTHS = {AMERICA: (1, 4, 7, 10), EUROPE: (4, 9)}
_OFFER_DAYS = 30
_SUSPENDED_DAYS = 15


def quoted(price: float) -> float:
    """Round to four or five significant figures, as announced prices and amounts are."""
    return round(float(price), 2 if price >= 10 else 4)


class Actions:
    def __init__(self, economy: Economy, companies: Companies, rate: float) -> None:
        self._economy, self._companies, self._random, self._rate = economy, companies, economy.random, rate
        self.rows: list[Row] = []
        self._agenda: list[tuple[int, int, Step, Company]] = []
        self._order = count()
        # How often each happens to one company in a year.
        self._rates: list[tuple[Step, float]] = [
            (self._special_dividend, 0.02),
            (self._scrip_dividend, 0.02),
            (self._split, 0.02),
            (self._bonus, 0.01),
            (self._rights, 0.02),
            (self._other_rights, 0.003),
            (self._tender, 0.005),
            (self._spin_off, 0.005),
            (self._takeover, 0.02),
            (self._delisting, 0.004),
            (self._suspension, 0.006),
            (self._failure, 0.002),
        ]
        # Each spin-off adds a listing, so one later departure is not replaced.
        self._surplus = dict.fromkeys((company.venue for company in companies.all), 0)

    def play(self) -> None:
        for company in list(self._companies.all):
            self._plan(company)
        while self._agenda:
            day, _, step, company = heapq.heappop(self._agenda)
            if not company.leaving and day >= company.busy_until:
                company.busy_until = day + 3
                step(company, day)

    def _plan(self, company: Company) -> None:
        economy, random = self._economy, self._random
        company.busy_until = company.first + 5
        steps: list[tuple[int, Step]] = []
        if company.dividend_yield:
            offset = dt.timedelta(int(random.integers(75)))
            months = _PAY_MONTHS.get(company.venue.region, (4,))
            dates = (dt.date(year, month, 1) + offset for year in economy.years for month in months)
            steps += [(economy.day(date), self._dividend) for date in dates]
        for step, yearly in self._rates:
            times = random.poisson(yearly * self._rate * (economy.days - company.first) / YEAR)
            steps += [(int(random.integers(company.first, economy.days)), step) for _ in range(times)]
        for day, step in steps:
            if company.first < (day := economy.session(company.venue.mic, day)) < economy.days:
                heapq.heappush(self._agenda, (day, next(self._order), step, company))

    def _record(self, company: Company, kind: str, day: int, **terms: object) -> None:
        if day < self._economy.days:
            identity = {"action_id": f"SIM{len(self.rows) + 1:06}", "id": company.id}
            self.rows.append({**identity, "type": kind, "date": self._economy.dates[day], **terms})

    def _pay(self, company: Company, day: int, fraction: float) -> float:
        """Reduce the price by a fraction, and return that amount per share."""
        company.close[day:] *= 1 - fraction
        return quoted(company.close[day - 1] * fraction)

    def _dividend(self, company: Company, day: int) -> None:
        payments = len(_PAY_MONTHS.get(company.venue.region, (4,)))
        amount = self._pay(company, day, company.dividend_yield / payments * self._random.uniform(0.85, 1.15))
        if company.icb != "60101000" or company.venue.region == AMERICA:
            self._record(company, "dividend", day, amount=amount)
            return
        # Oil companies declare in dollars, and in London let holders choose euros.
        euros = amount / self._economy.per_euro(company.venue.currency, day - 1)
        dollars = quoted(euros * self._economy.per_euro("USD", day - 1))
        choice = quoted(euros) if company.venue.mic == "XLON" else None
        self._record(company, "dividend", day, amount=dollars, currency="USD", amount_eur=choice)

    def _special_dividend(self, company: Company, day: int) -> None:
        self._record(company, "special_dividend", day, amount=self._pay(company, day, self._random.uniform(0.02, 0.1)))

    def _scrip_dividend(self, company: Company, day: int) -> None:
        old = pick(self._random, (30, 40, 60))
        cash = self._pay(company, day, 1 / (old + 1))
        company.issue(day, 1 + 1 / old)
        self._record(company, "scrip_dividend", day, new=1, old=old, amount=pick(self._random, (cash, None)))

    def _split(self, company: Company, day: int) -> None:
        euros = company.close[day - 1] / self._economy.per_euro(company.venue.currency, day)
        new, old = pick(self._random, ((1, 5), (1, 10)) if euros < 12 else ((2, 1), (3, 1), (3, 2), (5, 1)))
        company.close[day:] *= old / new
        company.shares[day:] *= new / old
        self._record(company, "split", day, new=new, old=old)

    def _bonus(self, company: Company, day: int) -> None:
        old = pick(self._random, (5, 10, 20))
        company.close[day:] /= 1 + 1 / old
        company.shares[day:] *= 1 + 1 / old
        self._record(company, "bonus", day, new=1, old=old)

    def _rights(self, company: Company, day: int) -> None:
        new, old = pick(self._random, ((1, 10), (2, 11), (1, 4), (1, 3), (1, 2)))
        before, ratio = company.close[day - 1], new / old
        price = quoted(before * self._random.uniform(0.6, 0.85))
        company.close[day:] *= (before + ratio * price) / (1 + ratio) / before
        company.issue(day, 1 + ratio)
        fungible = "yes" if self._random.random() < 0.85 else "no"
        self._record(company, "rights", day, new=new, old=old, price=price, fungible=fungible)

    def _other_rights(self, company: Company, day: int) -> None:
        self._record(company, "other_rights", day, amount=self._pay(company, day, self._random.uniform(0.005, 0.03)))

    def _tender(self, company: Company, day: int) -> None:
        percent, before = pick(self._random, (5, 20, 25)), company.close[day - 1]
        price, taken = quoted(before * 1.35), percent / 100
        company.close[day:] *= (before - taken * price) / (1 - taken) / before
        company.issue(day, 1 - taken)
        self._record(company, "tender", day, percent=percent, price=price)

    def _spin_off(self, parent: Company, day: int) -> None:
        if parent.giant:
            return
        old = pick(self._random, (1, 2, 4))
        part = self._random.uniform(0.1, 0.25)
        child = self._companies.found(parent.venue, day, part * parent.value(self._economy, day))
        estimate = quoted(old * self._pay(parent, day, part))
        child.close *= estimate * self._random.uniform(0.95, 1.05) / child.close[day]
        child.shares[:], child.free_float = parent.shares[day] / old, parent.free_float
        self._surplus[parent.venue] += 1
        self._plan(child)
        price = estimate if self._random.random() < 0.75 else None
        self._record(parent, "spin_off", day, new=1, old=old, other_id=child.id, price=price)

    def _takeover(self, target: Company, day: int) -> None:
        """The offer is made on `day`, and the price keeps just under it until it is declared unconditional."""
        economy = self._economy
        declared = economy.session("XPAR", day + _OFFER_DAYS)
        last = economy.session("XPAR", declared + 1)
        if target.giant or last >= economy.days:
            return
        offer = target.close[day - 1] * self._random.uniform(1.12, 1.32)
        acquirer = self._acquirer(target, day) if self._random.random() < 0.5 else None
        cash = quoted(offer * (pick(self._random, (0, 0, 0.15, 0.5)) if acquirer else 1))
        target.close[day:] = cash * (1 - self._random.uniform(0.002, 0.012, economy.days - day))
        terms: Row = {"amount": cash or None, "terms_date": economy.dates[day]}
        if acquirer:
            new = max(1, round(1000 * (offer - cash) / acquirer.close[day - 1]))
            target.close[day:] += 0.995 * new / 1000 * acquirer.close[day:]
            acquirer.issue(last, 1 + new / 1000 * target.shares[day] / acquirer.shares[day])
            acquirer.busy_until = last + 1
            terms |= {"new": new, "old": 1000, "other_id": acquirer.id}
        self._record(target, "takeover", declared, **terms)
        self._leave(target, day, last)

    def _acquirer(self, target: Company, day: int) -> Company | None:
        free = (each for each in self._companies.all if not (each.leaving or each.giant) and each.busy_until <= day)
        near = (each for each in free if each.venue.currency == target.venue.currency)
        value = target.value(self._economy, day)
        larger = [each for each in near if each.value(self._economy, day) > 2 * value]
        return pick(self._random, larger) if larger else None

    def _delisting(self, company: Company, day: int) -> None:
        if not company.giant:
            self._record(company, "delisting", day)
            self._leave(company, day, day)

    def _suspension(self, company: Company, day: int) -> None:
        back = self._economy.session(company.venue.mic, day + int(self._random.integers(1, 5)))
        company.traded[day:back], company.busy_until = False, back + 3
        self._record(company, "suspension", day)
        self._record(company, "resumption", back)

    def _failure(self, company: Company, day: int) -> None:
        if company.value(self._economy, day) < 10e9:
            self._record(company, "suspension", day)
            self._record(company, "suspension_removal", self._economy.session("XPAR", day + _SUSPENDED_DAYS))
            self._leave(company, day, day - 1)

    def _leave(self, company: Company, day: int, last: int) -> None:
        """Delist a company after its close on `last`. A company of about its size is listed some weeks later."""
        company.leaving, company.traded[last + 1 :] = True, False
        listing_day = self._economy.session(company.venue.mic, last + int(self._random.integers(5, 40)))
        if self._surplus[company.venue]:
            self._surplus[company.venue] -= 1
        elif listing_day < self._economy.days:
            value = company.value(self._economy, day - 1) * self._random.uniform(0.6, 1.3)
            self._plan(self._companies.found(company.venue, listing_day, value))
