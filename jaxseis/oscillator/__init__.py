"""Single-degree-of-freedom oscillators on moving ground."""

from jaxseis.oscillator._inelastic import InelasticResponse, inelastic_response
from jaxseis.oscillator._linear import Response, response

__all__ = ["InelasticResponse", "Response", "inelastic_response", "response"]
