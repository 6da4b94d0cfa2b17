"""A table that does not fit in memory gets an error with its size."""

import subprocess
import sys

import pytest

SCRIPT = """
import io, resource, pickanystats as pa

text = "person,thing\\n" + "".join(f"{at},{at % 2000}\\n" for at in range(90_000))
pa.pick_any(io.StringIO("person,thing\\n1,a\\n"), object="thing")
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 150_000_000,) * 2)
try:
    pa.pick_any(io.StringIO(text), object="thing")
except pa.DataError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_a_table_within_the_limits_that_does_not_fit():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    size = "90,000 persons by 2,000 objects make 180,000,000 cells"
    assert f"does not fit in memory: {size}" in done.stdout, done.stderr
