"""An account and its lines in memory, which hear from each other at once."""

from functools import partial
from itertools import count
from types import SimpleNamespace

from billcap.aws.codec import decode, encode
from billcap.domain.account.actions import perform, read_account_action
from billcap.domain.account.counting import Reported, step_on, take_shares
from billcap.domain.account.decide import decide, open_books
from billcap.domain.account.rules import locale_of
from billcap.domain.account.state import AccountPeriod, AccountState
from billcap.domain.line.membership.following import account_day, follow, period_in
from billcap.domain.line.membership.shares import share_of
from billcap.domain.reports.accounts import account_period_report
from billcap.domain.values.errors import BillcapError
from tests.domain.support import AT_ONE, Step, a_line, moment


class MemoryBooks:
    def __init__(self):
        self.periods = {}

    def period(self, first_day):
        return decode(AccountPeriod, self.periods[first_day]) if first_day in self.periods else None

    def shares(self, first_day, lines):
        return {}  # they all stay in the head


class Company:
    """Each of `listings` is a line's keys. A change gives the account's events, in a few words."""

    def __init__(self, *listings, tariff=AT_ONE, defining=None, limits=None):
        self.lines = [
            a_line(tariff, defining=defining, id=f"line {number}", account="acme", **listing)
            for number, listing in enumerate(listings)
        ]
        self._state, self._books, self._versions = AccountState("acme"), MemoryBooks(), count(1)
        first = self.lines[0].view()
        locale = locale_of(first.state, first.rulebook)
        self._change(partial(open_books, locale=locale, is_new=True))
        self.settle()
        for name, amount in (limits or {}).items():
            self.do("set-limit", name, amount)

    def use(self, line, *records):
        self.lines[line].use(*records)
        return self.settle()

    def do(self, action, name, amount=None, starting=None):
        given = {"action": action, "name": name, "amount": amount, "from": starting}
        action = read_account_action({k: v for k, v in given.items() if v is not None})
        return self._change(partial(perform, action=action, by="ana")) + self.settle()

    def error_of(self, *action, **fields):
        try:
            self.do(*action, **fields)
        except BillcapError as error:
            return error.code
        return None

    def wait_until(self, when):
        for line in self.lines:
            line.wait_until(moment(when))
        return self.settle()

    def settle(self):
        events, views = self._change(lambda draft: None), [line.view() for line in self.lines]
        for day in sorted({account_day(v, p.first_day) for v in views for p in v.periods()}):
            events += self._count(day)
        while self._state.rounds:
            events += self._count(self._state.rounds[0])
            events += self._change(partial(step_on, step="", cursor=None))
        return events

    def period(self, first_day=None):
        draft = self._decided(lambda draft: None)
        period = draft.period(moment(first_day).date()) if first_day else draft.state.period
        return SimpleNamespace(**account_period_report(draft.figures(period), True).as_json())

    def figures(self, *names, period=None):
        return tuple(getattr(self.period(period), name) for name in names)

    def used(self, *names):
        shown = self.period()
        return tuple((shown.limits | shown.allowances)[name]["used"] for name in names)

    def _count(self, day):
        word, reports = self._decided(lambda draft: None).word(day), {}
        for line in self.lines:
            line.change(partial(follow, word=word))
            view = line.view()
            share = share_of(view, period_in(view, "acme", day))
            reports[view.state.key] = Reported(next(self._versions), self._state.locale, share)
        return self._change(partial(take_shares, first_day=day, reports=reports))

    def _decided(self, change):
        first = self.lines[0]
        return decide(self._state, first.now, first.view().catalogue, self._books, change)[0]

    def _change(self, change):
        draft = self._decided(change)
        self._state = decode(AccountState, encode(draft.state))
        self._books.periods |= {day: encode(each) for day, each in draft.past_edited.items()}
        return [each for each in Step(draft.events).events if not each.startswith("limit-")]
