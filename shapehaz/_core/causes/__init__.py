"""The passes of the NPMLE for competing causes."""

from ._causes import *  # noqa: F403
