"""The least-squares monotone hazard and its two smoothings.

After Groeneboom and Jongbloed (2013, IMS Collections 9, 174-196).
"""
