"""A visit, with its intake, cuff readings, scans, results and referrals."""
