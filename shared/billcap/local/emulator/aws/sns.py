"""What SNS does once it has taken a message, which moto does not."""

import json
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from billcap.local.emulator.aws.cloudwatch import CloudWatch
from billcap.local.emulator.template import Template
from billcap.services.backend import now
from billcap.services.notices.gsm import parts

MAX_EMAILS_A_SECOND = 10
SMS_PRICE_USD = Decimal("0.05")  # for each part


class Mail(NamedTuple):
    at: datetime
    subject: str | None
    text: str


@dataclass
class Mailbox:
    """An email subscription, taken as confirmed."""

    mail: list[Mail] = field(default_factory=list)
    is_active: bool = True

    def deliver(self, mail: Mail) -> None:
        second_ago = mail.at - timedelta(seconds=1)
        lately = sum(each.at > second_ago for each in self.mail[-MAX_EMAILS_A_SECOND:])
        if lately == MAX_EMAILS_A_SECOND:
            self.is_active = False  # until someone confirms it again
        if self.is_active:
            self.mail.append(mail)


class Sns:
    def __init__(self, template: Template, cloudwatch: CloudWatch) -> None:
        self.mailboxes = {  # by topic
            each["TopicArn"]: Mailbox()
            for _, each in template.resources("AWS::SNS::Subscription")
            if each["Protocol"] == "email"
        }
        self.sms_limit_usd: Decimal | None = None  # a month's; a new account's is 1
        self._sms_spent_usd: dict[tuple[int, int], Decimal] = {}  # by year and month
        self._cloudwatch = cloudwatch

    def drops(self, publish: dict[str, Any]) -> bool:
        """Whether this is a text past the spend limit, which is taken and never sent."""
        if "PhoneNumber" not in publish or self.sms_limit_usd is None:
            return False
        month = now().year, now().month
        spent = self._sms_spent_usd.get(month, 0) + SMS_PRICE_USD * parts(publish["Message"])
        if spent > self.sms_limit_usd:
            direct = {"PhoneNumber": "PhoneNumberDirect"}
            self._cloudwatch.record("AWS/SNS", "NumberOfNotificationsFailed", direct, 1)
            return True
        self._sms_spent_usd[month] = spent
        self._cloudwatch.record("AWS/SNS", "SMSMonthToDateSpentUSD", {}, float(spent))
        return False

    def mail(self, publish: dict[str, Any]) -> None:
        if mailbox := self.mailboxes.get(publish.get("TopicArn")):
            text = publish["Message"]
            if publish.get("MessageStructure") == "json":
                by_protocol = json.loads(text)
                text = by_protocol.get("email", by_protocol["default"])
            mailbox.deliver(Mail(now(), publish.get("Subject"), text))
