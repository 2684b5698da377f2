from typing import Any

from .stepper import Stepper

class Handed(Stepper):
    solver: Any
    def __init__(self, inner: Stepper, solver: Any) -> None: ...
