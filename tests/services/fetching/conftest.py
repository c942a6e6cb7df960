import pytest

from billcap.local.emulator.stack import local_stack
from tests.services.fetching.support import (
    OFTEN,
    pretend_server,
    terms,
)
from tests.services.support import Operator, at, line


@pytest.fixture
def stack():
    """A handler may fail here, as it can on AWS."""
    with local_stack(at("2026-03-05T10:00"), strict=False) as running:
        yield running


@pytest.fixture
def server(stack):
    with pretend_server(stack) as pretend:
        yield pretend


@pytest.fixture
def operator(stack, server):
    return Operator(stack, terms(acme=OFTEN), [line()])
