"""Reading a list of lines where only the lines matter."""

from billcap.config import line_files
from billcap.config.configuration import Configuration

PLAIN = Configuration.with_built_in_limits({})


def read_lines(content, name):
    return line_files.read_lines(content, name, PLAIN).lines


def load_lines(path):
    return line_files.load_lines(path, PLAIN).lines
