"""What an FTR bidder has learned of spreads and of the payout ratio."""

from pydantic import Field

from agents.strategies.base import FtrStrategy, Outlook


class LearningBidder(FtrStrategy):
    """Each month moves what it expects by `learning_rate` of the way to what it saw.

    The ISO's forecast serves for the first month only: the first real prices replace it.
    """

    learning_rate: float = Field(default=0.5, ge=0, le=1)
    expected_payout: float = Field(default=1.0, ge=0, le=1)
    expected: dict[str, float] = Field(default_factory=dict)

    def learn_payout(self, outlook: Outlook) -> None:
        if outlook.payout_ratio is not None:
            moved = self.learning_rate * (outlook.payout_ratio - self.expected_payout)
            # Repaid arrears lift a month above 1, but over time nobody gets more than its target.
            self.expected_payout = min(max(self.expected_payout + moved, 0.0), 1.0)

    def expect(self, what: str, seen: float, outlook: Outlook) -> float:
        """The new belief about `what`. Ask once a month."""
        if outlook.payout_ratio is None:
            return seen
        before = self.expected.get(what, seen)
        self.expected[what] = before + self.learning_rate * (seen - before)
        return self.expected[what]

    def after_derating(self, worth: float) -> float:
        """Only positive targets are cut."""
        return worth * self.expected_payout if worth > 0 else worth
