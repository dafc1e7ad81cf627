"""Learning a detector's healthy behaviour from a file or from the store."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from agent.calibrate.learn_baseline import learn_baseline
from agent.calibrate.learned import Learned
from agent.core.errors import InputError
from agent.daemon.export import export_inputs
from agent.detect.history import detector_spec
from agent.files.history import History, use_history
from agent.files.options import ReadOptions
from agent.spec.drift import DriftSpec
from agent.spec.failure_rate import FailureRateSpec
from agent.spec.site import SiteSpec


def learn(site: SiteSpec, name: str, source: str | None, options: ReadOptions) -> Learned:
    """Without a `source`, from the detector's stored inputs."""
    spec = detector_spec(site, name)
    if not isinstance(spec, DriftSpec | FailureRateSpec):
        raise InputError(f"{name} learns from its fleet; make its model with forecast --save")
    if source:
        return use_history(spec, source, options, lambda history: _learn(history, source))
    with TemporaryDirectory() as folder:
        exported = Path(folder, "stored.csv")
        with exported.open("w", encoding="utf-8", newline="") as stream:
            export_inputs(site, name, stream)
        with exported.open(encoding="utf-8") as stream:
            if not (stream.readline() and stream.readline()):
                problem = f"holds no inputs of {name}; run the agent first, or give {name}=FILE"
                raise InputError(problem, file=site.store.path)
        quiet = replace(options, remark=lambda text: None)
        return use_history(spec, str(exported), quiet, lambda h: _learn(h, str(site.store.path)))


def _learn(history: History, source: str) -> Learned:
    try:
        if isinstance(history.spec, DriftSpec):
            return learn_baseline(history.spec, history.inputs)
        # Only this needs scipy, which a site computer may not have.
        from agent.calibrate.learn_mtbf import learn_mtbf

        assert isinstance(history.spec, FailureRateSpec)
        return learn_mtbf(history.spec, list(history.inputs), history.end)
    except InputError as error:
        raise error if error.file else InputError(error.problem, file=source) from None
