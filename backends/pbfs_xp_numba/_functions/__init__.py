"""Users' functions: checking them, compiling them as they are now, and binding them to state."""

from ._compiling import NEEDS_IN_EDGES, Role, UserFunction
from ._contract import check_goal, check_operator, check_successors
from ._work import demand, work_type

__all__ = [
    "NEEDS_IN_EDGES",
    "Role",
    "UserFunction",
    "check_goal",
    "check_operator",
    "check_successors",
    "demand",
    "work_type",
]
