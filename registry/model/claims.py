"""Reads the text of claims."""

from registry.model.circuits import Circuit, Claim


def claim_problems(claim: Claim, circuit: Circuit) -> list[str]:
    """What is wrong with how a claim is written. Whether it is true is for verification."""
    return [] if claim.text else ["the claim is empty"]
