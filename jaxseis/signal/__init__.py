"""Operations on sampled motions. None is ever applied silently."""

from jaxseis.signal._integration import correct_baseline, displacement, integrate, velocity

__all__ = ["correct_baseline", "displacement", "integrate", "velocity"]
