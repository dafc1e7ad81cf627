"""Where the names of the public API come from."""

from agent.detect.events import Event as Event
from agent.detect.history import Replay as Replay
from agent.detect.history import replay as replay
from agent.detect.inputs import Failure as Failure
from agent.detect.inputs import Inspection as Inspection
from agent.detect.inputs import Reading as Reading
from agent.detect.site import load_site as load_site
from agent.errors import InputError as InputError
