"""Records a release's surface: python -m tests.released.record PATH_OF_ITS_CHECKOUT"""

import argparse
import json
from pathlib import Path

from tests.released import checkout
from tests.released.answers import recorded
from tests.released.requests import REQUESTS


def record(release):
    with release.serving() as client:
        version = client.get("/ready").json()["engine_version"]
        surface = {f"answer: {name}": recorded(checkout.answer(client, name)) for name in REQUESTS}
        surface |= {f"fields: {route}": each for route, each in checkout.request_fields(client).items()}
        surface["probes"] = recorded(checkout.probes(client))
        surface["metrics"] = checkout.metrics(client)
        surface["exit codes"] = release.exit_codes(client)
    surface |= release.library()
    surface |= {"flags": release.flags(), "settings": release.settings(), "warm-up": release.warm_up()}
    surface |= {"workbook": release.workbook(), "FpML reader": release.fpml_reader()}
    lines = (
        f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in surface.items()
    )
    path = Path(__file__).with_name(f"{version}.json")
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=checkout.Checkout)
    print(record(parser.parse_args().checkout))
