"""Tables in people's files: `cells` reads any format as text, `layout` finds the table in it, and
`reading` turns one of its columns into samples. Faults are `ValueError`s without the file's name.
"""
