"""Learning a detector's healthy behaviour from a file or from the store."""

from collections.abc import Callable
from itertools import chain
from pkgutil import resolve_name

from agent.calibrate.learned import Learned
from agent.core.errors import InputError
from agent.detect.registry import kind_named
from agent.engine.export import stored_inputs
from agent.files.history import History, use_history
from agent.files.options import ReadOptions
from agent.spec.site import SiteSpec


def learn(site: SiteSpec, name: str, source: str | None, options: ReadOptions) -> Learned:
    """Without a `source`, from the detector's stored inputs."""
    spec = site.detector(name)
    if (function := kind_named(spec.kind).learn) is None:
        raise InputError(
            f"a {spec.kind} detector does not learn from its own history; if it needs a model of "
            "its fleet, make that with forecast --save"
        )
    learn_from: Callable[[History], Learned] = resolve_name(function)
    try:
        if source:
            return use_history(spec, source, options, learn_from)
        inputs = stored_inputs(site, name, by_time=True)
        if (first := next(inputs, None)) is None:
            raise InputError(f"holds no inputs of {name}; run the agent first, or give {name}=FILE")
        return learn_from(History(spec, chain([first], inputs)))
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.problem, file=source or site.store.path) from None
