"""boto3 clients, made on first use, with timeouts and retries that no release can change."""

from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any, cast

from botocore.config import Config

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_secretsmanager import SecretsManagerClient
    from mypy_boto3_ses import SESClient
    from mypy_boto3_sns import SNSClient
    from mypy_boto3_sqs import SQSClient

_CREATION = Lock()  # boto3's default session is not thread-safe


class Clients:
    def __init__(self, region: str) -> None:
        self._region = region

    @cached_property
    def sqs(self) -> "SQSClient":
        return cast("SQSClient", self.make("sqs"))

    @cached_property
    def s3(self) -> "S3Client":
        return cast("S3Client", self.make("s3"))

    # SMS and email have no idempotency token, so a blind retry could send one twice.
    @cached_property
    def sns(self) -> "SNSClient":
        return cast("SNSClient", self.make("sns", attempts=1))

    @cached_property
    def ses(self) -> "SESClient":
        return cast("SESClient", self.make("ses", attempts=1))

    @cached_property
    def secrets(self) -> "SecretsManagerClient":
        return cast("SecretsManagerClient", self.make("secretsmanager"))

    def make(self, service: Any, attempts: int = 4, read_timeout_s: int = 10) -> Any:
        import boto3  # here, since metering needs only PynamoDB

        config = Config(
            region_name=self._region,
            connect_timeout=2,
            read_timeout=read_timeout_s,
            retries={"mode": "standard", "total_max_attempts": attempts},
        )
        with _CREATION:
            return boto3.client(service, config=config)
