"""The pages and API for referrals."""
