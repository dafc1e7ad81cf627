"""Where the names of the public API come from."""

from agent.core.errors import InputError as InputError
from agent.core.events import Event as Event
from agent.core.inputs import Failure as Failure
from agent.core.inputs import Inspection as Inspection
from agent.core.inputs import Reading as Reading
from agent.detect.replay import Replay as Replay
from agent.detect.replay import replay as replay
from agent.detect.site import load_site as load_site
