"""Peak memory, measured in a process of its own."""

import subprocess
import sys

# Not ru_maxrss, which starts from the size of the process that forked this one.
REPORT = """
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def peak_megabytes(code):
    output = subprocess.check_output([sys.executable, "-c", code + REPORT], text=True)
    return int(output.split()[-1]) / 1024
