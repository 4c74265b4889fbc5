"""Runs the named benchmarks, or all of them, and prints Markdown tables."""

import sys

from . import archive, checks, faults, files, page, records, scale, site, speed

ALL = [faults.faults, speed.line, speed.tcp, speed.delayed, speed.start, speed.rack]
ALL += [checks.checks, checks.dead, files.scan, files.capture, files.maps]
ALL += [site.store, site.soak, site.gateway, site.drain, page.page, page.panel]
ALL += [scale.scale, archive.archive, records.records]
BENCHMARKS = {run.__name__: run for run in ALL}

unknown = set(sys.argv[1:]) - set(BENCHMARKS)
if unknown:
    sys.exit(f"there is no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
