"""A small index whose every number can be worked out on paper, and the data inside a report."""

import base64
import gzip
import json
import re

from tests.support.feeds import SMALLEST_INDEX, grid

# Half in each. The level is 1000, 1050 and 1100; B's special dividend of 4 then takes 100 points of value out, so the
# divisor falls by 1/11; the last close is 1100 x (600 + 500) / (600 + 400) = 1210.
SMALL = {
    "indices": SMALLEST_INDEX.format("2024-01-08"),
    "prices": grid("""
        date        A   B
        2024-01-08  10  20
        2024-01-09  11  20
        2024-01-10  12  20
        2024-01-11  12  20
    """),
    "actions": [{"action_id": "S1", "id": "B", "type": "special_dividend", "date": "2024-01-11", "amount": 4}],
}


def packed(path):
    """Everything that a report holds, shown or not, by the id of its element."""
    parts = re.findall(r'<script type="text/plain" id="([\w-]+)">([^<]*)</script>', path.read_text("utf-8"))
    return {name: json.loads(gzip.decompress(base64.b64decode(text))) for name, text in parts}
