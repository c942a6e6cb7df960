"""Where a stack's resources are. The template sets each as `BILLCAP_<NAME>`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self


@dataclass(frozen=True)
class Settings:
    region: str
    table: str
    inbox: str
    usage_queue: str
    work_queue: str
    dispatch_queue: str
    bar_queue: str
    topic: str
    email_sender: str
    sms_sender_id: str
    webhook_url: str
    webhook_secret: str  # its ARN
    # The command line can meet a stack that was deployed before these were.
    sms_sender_ids: str = ""  # such as GB:Acme,FI:AcmeOy
    email_configuration_set: str = ""
    digest_topic: str = ""
    alarm_topic: str = ""
    fetch_function: str = ""
    fetch_secrets: str = ""  # how their names begin

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> Self:
        variables = {each.name: f"BILLCAP_{each.name.upper()}" for each in fields(cls)}
        return cls(**{name: environment[v] for name, v in variables.items() if v in environment})
