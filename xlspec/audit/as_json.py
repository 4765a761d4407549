"""An audit as JSON. It holds no time and no machine's detail, so it is the same from run to run."""

import json
from dataclasses import asdict
from typing import Any

from xlspec.audit.cases import Outcome
from xlspec.audit.run import Audit


def as_json(audit: Audit) -> str:
    datasets = [_dataset(outcome) for outcome in audit.outcomes]
    for dataset, adjusted in zip(datasets, audit.adjusted or (), strict=False):
        dataset["adjusted_p_value"] = adjusted
    document = {
        "datasets": datasets,
        "skipped": [
            *(
                {"file": file, "name": file, "source": file, "reason": why, "bad_input": True}
                for file, why in audit.unread
            ),
            *({"file": file, **asdict(block)} for file, block in audit.skipped),
        ],
        "formulas": [{"file": file, **asdict(check)} for file, check in audit.formulas],
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _dataset(outcome: Outcome) -> dict[str, Any]:
    case = outcome.case
    results = []
    for label in sorted(outcome.results, key=lambda label: label != case.decisive):
        result, decisive = outcome.results[label], label == case.decisive
        results.append(
            {
                "function": case.call(label).function,
                "role": "verdict" if decisive else "diagnostic",
                "conclusion": result.conclusion,
                "values": dict(result.values),
                "notes": [*(case.notes if decisive else ()), *result.notes],
            }
        )
    return {
        "name": case.name,
        "kind": case.kind,
        "file": case.file,
        "source": case.source,
        "verdict": outcome.verdict,
        "p_value": outcome.p_value,
        "finding": outcome.decisive.finding,
        "advice": outcome.decisive.advice,
        "results": results,
    }
