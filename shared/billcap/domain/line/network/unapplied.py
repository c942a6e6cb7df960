"""What the network may hold for a line, while its last command has not been acknowledged.

Any command since the last acknowledged one may have been applied, with no word of it yet.
"""

from datetime import datetime

from billcap.domain.line.state import NetworkState, Replaced


def note_replaced(network: NetworkState, now: datetime) -> None:
    """Call before a new command takes the place of the last."""
    note_unanswered(network)
    others = (each for each in network.may_hold if each.command != network.command)
    network.may_hold = (*others, Replaced(network.command, network.sequence, now))
    network.waiting_since = network.waiting_since or now


def note_unknown(network: NetworkState, sequence: int, now: datetime) -> None:
    """Call before the last command is issued again as `sequence`, to undo whatever is held."""
    note_replaced(network, now)
    known = (each for each in network.may_hold if each.command is not None)
    network.may_hold = (*known, Replaced(None, sequence - 1, now))


def note_unanswered(network: NetworkState) -> None:
    """A command that is awaited from before an upgrade has no known past."""
    if network.chase_at and network.issued_at and not network.waiting_since:
        network.may_hold = (Replaced(None, network.sequence - 1, network.issued_at),)
        network.waiting_since = network.issued_at


def note_applied(network: NetworkState, sequence: int) -> None:
    if sequence > network.acknowledged:
        network.may_hold = tuple(each for each in network.may_hold if each.sequence >= sequence)
        network.waiting_since = min((each.at for each in network.may_hold), default=None)
