"""The pages and API for referrals, the follow-up list and the care cascade."""
