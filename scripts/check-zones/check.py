"""Checks hour and day windows around every change of every zone's clock from 1970 to 2037, against zoneinfo.

The arguments are the command that runs Daymark. All events go through one run in order of time and with a maxDelay of 1 ms,
so a window that closed early would make a record late.
"""
import json
import subprocess
import sys
import tempfile
import zoneinfo
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import tzdata

zoneinfo.reset_tzpath([])  # The package's data, never the machine's.

HOUR, DAY = 3600_000, 86_400_000
EPOCH = datetime(1970, 1, 1)
END = (datetime(2038, 1, 1) - EPOCH).days * DAY
AROUND = [-DAY, -2 * HOUR, -HOUR, -HOUR // 2, -1, 0, HOUR // 2, HOUR - 1, HOUR, 2 * HOUR, DAY]
SIZES = {"1h": HOUR, "1d": DAY}


def offset(zone, time):
    return datetime.fromtimestamp(time // 1000, zone).utcoffset() // timedelta(milliseconds=1)


def changes(zone):
    """No offset has lasted less than this step."""
    step, current = 3 * DAY, offset(zone, 0)
    for high in range(step, END + step, step):
        if offset(zone, high) != current:
            low, found = high - step, high
            while found - low > 1:
                middle = (low + found) // 2
                low, found = (middle, found) if offset(zone, middle) == current else (low, middle)
            yield found
            current = offset(zone, high)


def window(zone, nearby_changes, time, size):
    """The first and last instants of the window: each is where the clock shows a bound, or jumps."""
    start = (time + offset(zone, time)) // size * size

    def candidates(wall):
        local = (EPOCH + timedelta(milliseconds=wall)).replace(tzinfo=zone)
        return [round(local.replace(fold=fold).timestamp() * 1000) for fold in (0, 1)] + nearby_changes

    def holds(instant):
        return start <= instant + offset(zone, instant) < start + size

    return start, min(filter(holds, candidates(start))), max(filter(holds, (c - 1 for c in candidates(start + size))))


def pipeline(folder):
    query = {"from": "events", "groupBy": ["zone"], "select": {"n": "COUNT(*)", "last": "window_time"}}
    kinds = {f"{size}-{bounds}": (size, bounds) for size in SIZES for bounds in ("wall-clock", "instant")}
    return {
        "name": "zones",
        "sources": {"events": {
            "connector": "file", "path": f"{folder}/events.jsonl",
            "columns": {"zone": "STRING", "t": "TIMESTAMP_LTZ(3)"},
            "eventTime": {"column": "t", "maxDelay": "1ms", "maxAhead": "36500d"},
        }},
        "queries": {
            f"q-{name}": {**query, "into": f"s-{name}", "window": {
                "type": "tumble", "size": size, "bounds": bounds, "timeZone": {"column": "zone"}}}
            for name, (size, bounds) in kinds.items()
        },
        "sinks": {f"s-{name}": {"connector": "file", "path": f"{folder}/{name}", "timestamps": "epoch-millis"} for name in kinds},
    }


def main(command):
    names = sorted(zoneinfo.available_timezones() - {"Factory"})
    events, counts, change_count = [], {size: Counter() for size in SIZES}, 0
    for name in names:
        zone = zoneinfo.ZoneInfo(name)
        for change in changes(zone):
            change_count += 1
            for time in (change + distance for distance in AROUND):
                events.append((time, name))
                for label, size in SIZES.items():
                    counts[label][name, *window(zone, [change], time, size)] += 1

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "events.jsonl").write_text("".join(f'{{"zone":"{name}","t":{time}}}\n' for time, name in sorted(events)))
        Path(folder, "zones.yaml").write_text(json.dumps(pipeline(folder)))
        subprocess.run([*command, "run", f"{folder}/zones.yaml"], check=True)
        faults = []
        for label, size in SIZES.items():
            for bounds in ("wall-clock", "instant"):
                shown = (lambda start, first, last: (first, last + 1)) if bounds == "instant" else (lambda start, *_: (start, start + size))
                wanted = {(*shown(start, first, last), name, n, last) for (name, start, first, last), n in counts[label].items()}
                found = [tuple(json.loads(line).values()) for line in open(Path(folder, f"{label}-{bounds}"))]
                faults += [(label, bounds, row) for row in wanted.symmetric_difference(found)]
                faults += [(label, bounds, "rows are repeated")] * (len(found) != len(set(found)))

    for fault in faults[:20]:
        print("differs:", *fault)
    windows = sum(map(len, counts.values()))
    print(f"zone data {tzdata.IANA_VERSION}: {len(names)} zones, {change_count} changes, {len(events)} events, "
          f"{windows} windows, {len(faults)} differences")
    return 1 if faults or windows == 0 else 0


sys.exit(main(sys.argv[1:]))
