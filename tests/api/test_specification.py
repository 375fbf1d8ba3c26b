import json
import subprocess
import sys

from fairslot.server import specification_text
from fairslot.service import examples
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context
from tests.support import MANAGER_KEY, ROOT, ok

SPECIFICATION = json.loads((ROOT / "openapi/openapi.json").read_text("utf-8"))
OPERATIONS = [(m.upper(), path, o) for path, item in SPECIFICATION["paths"].items() for m, o in item.items()]


def test_the_committed_specification_is_current():
    assert json.loads(specification_text()) == SPECIFICATION, "Run `make openapi`."


def test_every_route_parameter_and_field_is_described():
    missing = [path for _, path, operation in OPERATIONS if not (operation["summary"] and operation["description"])]
    for _, path, operation in OPERATIONS:
        missing += [(path, p["name"]) for p in operation.get("parameters", ()) if not p.get("description")]
    for name, schema in SPECIFICATION["components"]["schemas"].items():
        missing += [
            (name, field) for field, about in schema.get("properties", {}).items() if "description" not in about
        ]
    assert missing == []


def test_every_example_runs_unedited_from_top_to_bottom(api):
    examples.load(Context(api.service, LOCAL, None))
    key = {}
    for method, path, operation in OPERATIONS:
        parameters = operation.get("parameters", ())
        given = {p["name"]: p["examples"]["example"]["value"] for p in parameters if "examples" in p}
        query = {p["name"]: p["schema"]["examples"][0] for p in parameters if "examples" in p["schema"]}
        url = path.format(**given or key)  # No example can know the id of a key.
        contents = operation.get("requestBody", {"content": {"": {"examples": {"example": {"value": ""}}}}})["content"]
        for media_type, content in contents.items():
            if media_type != "multipart/form-data":
                value = content["examples"]["example"]["value"]
                if path.endswith("/purge"):  # Nor the digest of an export.
                    value = {"export_digest": ok(api.get(url.replace("/purge", "/export")))["digest"]}
                response = api.request(
                    method, url, params=query, content=value if isinstance(value, str) else json.dumps(value)
                )
                assert str(response.status_code) in operation["responses"], (method, path, response.text)
                assert response.is_success, (method, path, response.text)
        if (method, path) == ("POST", "/v1/keys"):
            key = response.json()
            api.headers["Authorization"] = f"Bearer {key['key']}"


def test_loading_the_examples_again_changes_nothing(stored):
    examples.load(Context(stored.service, LOCAL, None))
    ok(stored.patch("/v1/fcas/nyc", json={"name": "MINE"}))
    before = ok(stored.get("/v1/fcas"))
    examples.load(Context(stored.service, LOCAL, None))
    assert ok(stored.get("/v1/fcas")) == before


# Made-up ids would get little but 404s, and it must not find its own key to revoke.
REAL_IDS = """
[[operations]]
include-path-regex = "^/v1/keys/"
parameters = { id = "unknown" }

[[operations]]
include-operation-id = ["delete_fca", "issue"]
parameters = { id = "example-to-issue" }

[[operations]]
include-operation-id = ["seal", "purge_fca"]
parameters = { id = "example-to-seal" }

[[operations]]
include-tag = "Live schedule"
parameters = { id = "example-live" }

[[operations]]
include-operation-id = ["delete_program", "program_issue", "program_seal", "purge_program"]
parameters = { id = "program-example-to-issue" }

[[operations]]
include-path-regex = "^/v1/programs/"
parameters = { id = "program-example-live", allocation = "latest" }

[[operations]]
include-path-regex = "^/v1/fcas/"
parameters = { id = "example", allocation = "latest" }
"""


def with_all_content(specification):
    whole = json.loads(json.dumps(specification))
    for response in (r for item in whole["paths"].values() for o in item.values() for r in o["responses"].values()):
        response.get("content", {}).update(response.get("x-other-content", {}))
    return whole


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_specification(serve, tmp_path):
    api = serve(manager_key=MANAGER_KEY, max_study_seconds=0.5, max_costly_requests_per_minute=10**6, max_studies=9)
    examples.load(Context(api.service, LOCAL, None))
    (tmp_path / "schemathesis.toml").write_text(REAL_IDS)
    (tmp_path / "openapi.json").write_text(json.dumps(with_all_content(SPECIFICATION)))
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", api.url, "--checks", checks]
    command += ["--seed", "1", "--max-examples", "15", "--phases", "fuzzing"]
    command += ["--header", f"Authorization: Bearer {MANAGER_KEY}", "--suppress-health-check", "all"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr
    assert f"Tested: {len(OPERATIONS)}" in run.stdout


def test_the_headers_of_replies_are_declared():
    replies = SPECIFICATION["paths"]["/v1/fcas"]["post"]["responses"]
    assert {"ETag", "Location"} <= replies["201"]["headers"].keys()
    assert any("Retry-After" in reply.get("headers", ()) for reply in replies.values())


def test_no_example_can_backdate_or_freeze_a_real_fca():
    bodies = [operation["requestBody"]["content"] for _, _, operation in OPERATIONS if "requestBody" in operation]
    assert not [body for body in bodies if "as_of" in json.dumps(body)]


def test_a_generated_client_gets_one_type_for_each_reply_and_can_send_what_the_service_takes():
    replies = [reply for _, _, operation in OPERATIONS for reply in operation["responses"].values()]
    assert all(len(reply.get("content", "")) < 2 for reply in replies)
    parameters = SPECIFICATION["paths"]["/v1/fcas/{id}/schedule"]["get"]["parameters"]
    assert "if-none-match" in [parameter["name"] for parameter in parameters]
    assert "FeatureCollection" in json.dumps(SPECIFICATION["components"]["schemas"]["Shape"]["properties"]["geometry"])
