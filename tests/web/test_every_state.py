"""Every page, as each role, in each state of an FCA, a member of a network and a program."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from fairslot.web.actions import ACTIONS, PROGRAM_ACTIONS
from tests.service.networks.airline import LINE, ORD, Day, time
from tests.service.test_sealed_draw import QUICKNET_ROUNDS
from tests.support import MANAGER_KEY, at, ok

ALONE = {name: value for name, value in ORD.items() if name != "network"}
AREA = {name: value for name, value in ALONE.items() if name != "flights"}
PROGRAM = {
    "fcas": [AREA],
    "flights": [
        {name: value for name, value in flight.items() if name != "entry_time"}
        | {"routes": [{"name": "filed", "crossings": [{"fca": "ORD", "entry_time": flight["entry_time"]}]}]}
        for flight in ORD["flights"]
    ],
}


def pages_of(api, path):
    """The address of each page that the service has for a subject, with and without a carrier and a flight named."""
    kind, name = path.split("/")[2:]
    routes = (route.path for route in iter_route_contexts(api.app.routes) if "GET" in (route.methods or ()))
    for route in (route for route in routes if re.match(rf"/({kind}|networks|keys|sign-in|$)", route)):
        page = re.sub(r"/networks/{\w+}", "/networks/NAS", route).replace("{fca_id}", name)
        for action in (ACTIONS if kind == "fcas" else PROGRAM_ACTIONS) if "{name}" in page else [None]:
            yield page.replace("{name}", action) + "?owner=UA&flight=UA3" if action else page
        if page.endswith(("flights", "ranking", "receipt")):
            yield f"{page}?carrier=UA&open=UA3"


@pytest.mark.parametrize("case", ["alone", "in a network", "program"])
def test_every_page_opens_for_each_role_in_each_state(serve, case):
    day = Day(api := serve(manager_key=MANAGER_KEY, beacon_genesis_time=int(at(-179).timestamp()) - 999 * 3))
    if case == "in a network":
        day.issue(LINE)
    path = api.new_program(PROGRAM) if case == "program" else api.new_fca(ALONE if case == "alone" else ORD)
    roles, pages = [api, day.ua, api.as_role("observer")], list(pages_of(api, path))
    assert len(pages) > 25

    def open_all(state, *, is_there=True):
        for role in roles:
            replies = {page: role.get(page, follow_redirects=True) for page in pages}
            assert [page for page, reply in replies.items() if reply.status_code >= 500] == [], state
            own = replies[path.removeprefix("/v1")]
            assert own.status_code == (200 if is_there else 404)
            shown = [own, *([replies["/networks/NAS"]] if case == "in a network" else [])]
            assert {"<b>Ground stop.</b>" in reply.text for reply in shown} == {state == "stopped"}

    open_all("draft")
    ok(api.post(f"{path}/seal"))
    open_all("sealed")
    day.now = at(-178)
    ok(api.post(f"{path}/issue", json={"beacon_signature": QUICKNET_ROUNDS[1000]}))
    open_all("live")
    day.now, stop = at(15), {"rate": {"per_hour": 0, "end": time(200)}, "ground_stop": True}
    ok(api.post(f"{path}/revisions", json={"fcas": [{"name": "ORD", **stop}]} if case == "program" else stop))
    open_all("stopped")
    day.now = at(400)
    open_all("ended")
    ok(api.post(f"{path}/purge", json={"export_digest": ok(api.get(f"{path}/export"))["digest"]}))
    open_all("purged", is_there=False)
