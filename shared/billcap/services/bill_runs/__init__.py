"""The bill run: a month for every account and every line without one.

`runs` is what staff do. `jobs` takes a run through the work queue, by way of `reckoning` and then
`writing`. `concerns` is what would make one wrong, and `reports` and `downloads` show it.
"""
