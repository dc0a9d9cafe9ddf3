"""Write certificates, by a second search that takes only steps that the checker can confirm."""

from wattfront.baselines.certification.certify import certify_front, certify_solution
from wattfront.baselines.certification.prover import Prover
from wattfront.certificates.expansion import NotCoveredError

__all__ = ["NotCoveredError", "Prover", "certify_front", "certify_solution"]
