import json
import subprocess

import pytest

from tests.support.process import rfid2mqtt
from tools.installs import npm_install

pytestmark = [pytest.mark.integration, pytest.mark.timeout(600)]

PARSE = """
const {Parser} = require("@asyncapi/parser");
new Parser().parse(require("fs").readFileSync(0, "utf8")).then(({document, diagnostics}) => console.log(
    JSON.stringify({operations: document?.operations().length, errors: diagnostics.filter(d => d.severity === 0)})));
"""


def test_the_official_parser_accepts_the_document():
    folder = npm_install("asyncapi", "@asyncapi/parser@3")
    document = rfid2mqtt("schema").stdout
    done = subprocess.run(["node", "-e", PARSE], input=document, cwd=folder, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == {"operations": len(json.loads(document)["operations"]), "errors": []}
