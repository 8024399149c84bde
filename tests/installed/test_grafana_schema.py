"""Grafana publishes its dashboard schema as TypeScript types, so the compiler is the validator."""

import subprocess

from harness import ROOT, need

# JSON holds an enum's value where the type has its member.
CHECK = """
import type { Dashboard } from "@grafana/schema";
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
export const dashboard: Json<Dashboard> = %s;
"""


def test_the_dashboard_fits_grafanas_schema(tmp_path):
    packages = ["@grafana/schema@13.2.3", "typescript@5"]
    subprocess.run(
        [need("npm"), "install", "--silent", "--ignore-scripts", "--prefix", tmp_path, *packages], check=True
    )

    def complaints(text):
        (tmp_path / "check.ts").write_text(CHECK % text)
        flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "preserve"]
        result = subprocess.run(["node_modules/.bin/tsc", *flags, "check.ts"], cwd=tmp_path, capture_output=True)
        return result.stdout.decode() or result.returncode

    dashboard = (ROOT / "deploy/grafana/dashboard.json").read_text()
    assert not complaints(dashboard)
    assert complaints(dashboard.replace('"gridPos"', '"gridPosition"'))
    assert complaints(dashboard.replace('"absolute"', '"exact"'))
