import gc
import os
from datetime import UTC, datetime

import pytest
from hypothesis import settings

from billcap.local.emulator.aws.calls import Call
from billcap.local.emulator.stack import local_stack
from tests.shortcut import read_quickly

# Whatever a test does, it holds no real credentials and asks no metadata service for any.
for name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[name]
os.environ |= {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}

# moto and botocore hold so many objects that collecting at the usual rate takes a large share.
gc.set_threshold(100_000)

# Commands that the tests start as processes still read through botocore.
Call.send = read_quickly

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def stack():
    """An empty local stack, with its clock at 10:00 UTC on 5 March 2026."""
    with local_stack(datetime(2026, 3, 5, 10, tzinfo=UTC)) as running:
        yield running
