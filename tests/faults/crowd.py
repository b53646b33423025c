"""Twenty browsers at once, one exporting: python -m tests.faults.crowd PORT NIGHT ROUNDS

It is a program of its own so that it takes nothing from the daemon's interpreter. It talks only to
127.0.0.1, and prints how many answers had each status.
"""

import json
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

CLIENTS = 20


def browse(port, paths):
    statuses = []
    with closing(HTTPConnection("127.0.0.1", port, timeout=300)) as connection:
        for path in paths:
            connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
            response = connection.getresponse()
            response.read()
            statuses.append(response.status)
    return statuses


def main(port, night_id, rounds):
    night = f"/nights/{night_id}"
    looking = ["/api/status", night, f"{night}/timeline.json", "/trends"]
    looking.append(f"{night}/traces.json?start_s=0&end_s=600&points=800")
    visits = [[f"{night}/export/edf"] * rounds] + [looking * rounds] * (CLIENTS - 1)
    with ThreadPoolExecutor(CLIENTS) as pool:
        answers = pool.map(lambda paths: browse(port, paths), visits)
        print(json.dumps(Counter(status for statuses in answers for status in statuses)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
