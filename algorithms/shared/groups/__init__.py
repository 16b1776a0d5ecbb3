"""The parameters that several algorithms share, so that each has one name, one default and one help text."""

from .chance import *  # noqa: F403
from .covariates import *  # noqa: F403
from .models import *  # noqa: F403
from .outputs import *  # noqa: F403
from .rivers import *  # noqa: F403
from .tables import *  # noqa: F403
