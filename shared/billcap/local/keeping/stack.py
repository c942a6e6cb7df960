"""A keeper for each of the template's resources and triggers, all writing in one transaction.

The stack is written only between one handler's run and the next. So a folder never holds half of
a handler's work, such as a part of a transaction, a lease, or a message that was being metered.
"""

from typing import assert_never

from billcap.local.emulator.aws.mends import LOCK
from billcap.local.emulator.stack import LocalStack
from billcap.local.emulator.triggers import AsyncTrigger, QueueTrigger, StreamTrigger
from billcap.local.keeping.buckets import BucketKeeper
from billcap.local.keeping.folder import Folder, damaged
from billcap.local.keeping.keeper import Keeper
from billcap.local.keeping.queues import QueueKeeper
from billcap.local.keeping.secrets import SecretKeeper
from billcap.local.keeping.tables import TableKeeper
from billcap.local.keeping.triggers import CallKeeper, StreamKeeper
from billcap.local.keeping.webhook import WEBHOOK, WebhookKeeper
from billcap.services.backend import now

# These are only settings, or pass things on at once, or are for logs, which go to the terminal.
_HOLD_NOTHING = (
    "AWS::CloudWatch::Alarm",
    "AWS::CloudWatch::Dashboard",
    "AWS::IAM::ManagedPolicy",
    "AWS::IAM::Role",
    "AWS::KMS::Key",
    "AWS::Lambda::Function",
    "AWS::Logs::LogGroup",
    "AWS::S3::BucketPolicy",
    "AWS::SES::ConfigurationSet",
    "AWS::SES::ConfigurationSetEventDestination",
    "AWS::SNS::Subscription",
    "AWS::SNS::Topic",
    "AWS::SNS::TopicPolicy",
    "AWS::SQS::QueuePolicy",
    "AWS::Serverless::HttpApi",
    "Custom::TableRollback",
)
_ALWAYS_EMPTY = "StackNameAtMost28LowerCase"


class KeptStack:
    """Fills a new stack from the folder. Nothing is written until `keep` is called."""

    def __init__(self, stack: LocalStack, folder: Folder) -> None:
        self._folder, self._keepers = folder, keepers_of(stack)
        if unknown := folder.holders() - self._keepers.keys():
            raise damaged(folder.path, f"it has entries of {min(unknown)!r}, which no stack has")
        for holder, keeper in self._keepers.items():
            keeper.put_back(folder.read(holder))

    def keep(self) -> None:
        """Write all that has changed, and wait for the disk."""
        with LOCK:
            changes = (
                (holder, change)
                for holder, keeper in self._keepers.items()
                for change in keeper.changes()
            )
            self._folder.write(changes, now())


def keepers_of(stack: LocalStack) -> dict[str, Keeper]:
    """By the name of their entries' holder. Buckets must come before the calls that they make."""
    template = stack.template
    keepers: dict[str, Keeper] = {
        "secrets": SecretKeeper(stack.backend.clients),
        WEBHOOK: WebhookKeeper(stack.backend.settings.webhook_url),
    }
    for name, kind in template.types().items():
        match kind:
            case "AWS::DynamoDB::Table":
                properties = template.properties(name)
                keepers[f"table/{name}"] = TableKeeper(template.name_of(name), properties)
            case "AWS::SQS::Queue":
                keepers[f"queue/{name}"] = QueueKeeper(template.name_of(name))
            case "AWS::S3::Bucket" if name != _ALWAYS_EMPTY:
                triggers = stack.triggers.values()
                keepers[f"bucket/{name}"] = BucketKeeper(template.name_of(name), triggers)
            case "AWS::S3::Bucket" | "AWS::SecretsManager::Secret" | "AWS::Serverless::Function":
                pass  # secrets are kept together, and a function holds only its triggers' work
            case _ if kind not in _HOLD_NOTHING:
                raise LookupError(f"--data does not know how to keep {name}, which is an {kind}")
    for name, trigger in stack.triggers.items():
        match trigger:
            case StreamTrigger():
                keepers[f"stream/{name}"] = StreamKeeper(trigger)
            case AsyncTrigger():
                keepers[f"calls/{name}"] = CallKeeper(trigger)
            case QueueTrigger():
                pass  # its work is in its queue
            case _:
                assert_never(trigger)
    return keepers
