"""The draws and their comparison with the record, as JSON."""

from dataclasses import asdict

from agent.analysis.generators.comparison import compare_columns, compare_pairs
from agent.analysis.generators.generate import Generated
from agent.core.events import Json


def generated_fields(result: Generated) -> Json:
    columns = compare_columns(result)
    return {
        "n": len(result.draws),
        "seed": result.request.seed,
        "memory": result.process.memory if result.process else None,
        "columns": {name: asdict(comparison) for name, comparison in columns.items()},
        "rank_correlations": [asdict(pair) for pair in compare_pairs(result)],
        "draws": dict(zip(result.record.names, result.draws.T.tolist(), strict=True)),
    }
