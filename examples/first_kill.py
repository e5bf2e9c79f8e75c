"""Drives the battle through the inspector, and prints what led to a missile site's first kill.

    python3 examples/first_kill.py URL    # the address that `battle --inspect` printed
"""

import json
import sys
import urllib.request

site, token = sys.argv[1].split("/?token=")
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call(command, **arguments):
    headers = {"Authorization": f"Bearer {token}"}
    request = urllib.request.Request(f"{site}/api/{command}", json.dumps(arguments).encode(), headers)
    return json.load(direct.open(request))


shooter = call("objects", search="missile")["items"][0]["name"]
status = call("go", object=shooter)
while "Kill" not in status["latest"]["arguments"] and not status["outcome"]:
    status = call("go", object=shooter)

for event in call("why", event=status["latest"]["id"]):
    print(f"{event['time']:7.2f} {event['receiver']} {event['handler']}")
call("finish")
