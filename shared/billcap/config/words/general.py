"""What a configuration says beside its tariffs, limits and feeds."""

from billcap.config.configuration import Configuration
from billcap.config.words.phrases import Words, counted, lasting, quoted


def _network(configuration: Configuration, _: str) -> str:
    if within := configuration.network.acknowledge_within:
        return f"A bar command is sent again unless it is acknowledged within {lasting(within)}."
    return "The network need not acknowledge bar commands."


def _retention(configuration: Configuration, _: str) -> str:
    if days := configuration.retention.days:
        return f"Call records are deleted after {counted(days, 'day')}; older usage is rejected."
    return "Call records are kept for good."


def _texts(configuration: Configuration, _: str) -> str:
    if configuration.texts:
        return f"These alerts have your own wording: {quoted(configuration.texts)}."
    return "Alerts have Billcap's own wording."


GENERAL: Words[Configuration] = {"network": _network, "retention": _retention, "texts": _texts}
