"""A visit (`ScreeningSession`), with its intake, cuff readings, scans (`Recording`) and results.

`sessions` opens and reads one, and `intake`, `cuff` and `discards` change it. `control` starts and
stops a scan, `recordings` stores it, and `results` computes its markers. Each change ends in
`standing.restate`. `queue`, `visit` and `tablet` are what the operator's pages show.
"""
