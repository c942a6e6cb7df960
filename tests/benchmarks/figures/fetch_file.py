"""Run the fetch handler once, with no emulator in the process, and print what that took."""

import json
import resource
import sys
from pathlib import Path
from time import process_time
from types import SimpleNamespace

from functions.fetch import handler

if __name__ == "__main__":
    names = ("function_name", "memory_limit_in_mb", "invoked_function_arn", "aws_request_id")
    context = SimpleNamespace(**dict.fromkeys(names, "bench"))
    context.get_remaining_time_in_millis = lambda: 840_000
    handler({}, context)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # in bytes, on macOS
    if sys.platform == "linux":  # where that starts from the peak of the parent
        peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    print(json.dumps([peak, process_time()]))
