"""What a configuration says beside its tariffs, limits and feeds."""

from billcap.config.configuration import Configuration
from billcap.config.languages.naming import language_name
from billcap.config.words.phrases import Words, lasting, listed, quoted
from billcap.domain.values.plurals import counted


def _network(configuration: Configuration, _: str) -> str:
    network = configuration.network
    said = ["The network need not acknowledge bar commands."]
    if within := network.acknowledge_within:
        said = [f"A bar command is sent again unless it is acknowledged within {lasting(within)}."]
    said.append(f"Usage that starts over {lasting(network.apply_within)} after a bar is reported.")
    if every := network.remind_every:
        said.append(f"While the work list is not empty, it is mailed again after {lasting(every)}.")
    else:
        said.append("The work list is never mailed.")
    return " ".join(said)


def _retention(configuration: Configuration, _: str) -> str:
    if days := configuration.retention.days:
        return f"Call records are deleted after {counted(days, 'day')}; older usage is rejected."
    return "Call records are kept for good."


def _line_list(configuration: Configuration, _: str) -> str:
    settings = configuration.line_list
    said = ["Lists of lines are read by their everyday headings."]
    said += [f"The column {quoted([name])} gives {key}." for key, name in settings.columns.items()]
    if settings.ignore:
        said.append(f"These columns are passed over: {quoted(settings.ignore)}.")
    if settings.sheet:
        said.append(f"In a workbook, the list is on the sheet {quoted([settings.sheet])}.")
    return " ".join(said)


def _texts(configuration: Configuration, _: str) -> str:
    if configuration.texts:
        return f"These alerts have your own wording: {quoted(configuration.texts)}."
    return "Alerts have Billcap's own wording."


def _default_language(configuration: Configuration, _: str) -> str:
    name = language_name(configuration.default_language)
    return f"Alerts and statements are in {name}, unless a line or its account has a language."


def _languages(configuration: Configuration, _: str) -> str:
    said = []
    for code, language in configuration.languages.items():
        sizes = {noun: len(getattr(language, f"{noun}s")) for noun in ("text", "phrase", "name")}
        if own := [counted(size, noun) for noun, size in sizes.items() if size]:
            said.append(f"{language_name(code)} has {listed(own)} of your own.")
        if most := language.sms_parts:
            said.append(f"An SMS in {language_name(code)} may have {counted(most, 'part')}.")
    return " ".join(said)


GENERAL: Words[Configuration] = {
    "network": _network,
    "retention": _retention,
    "line_list": _line_list,
    "texts": _texts,
    "default_language": _default_language,
    "languages": _languages,
}
