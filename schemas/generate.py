"""Write config.schema.json from the code; `make schemas` runs this."""

import json
from pathlib import Path

from resilienced.daemon.config import Config

if __name__ == "__main__":
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Config.model_json_schema()}
    Path(__file__).with_name("config.schema.json").write_text(json.dumps(schema, indent=2) + "\n")
