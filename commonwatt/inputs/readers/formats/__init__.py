"""File formats, a module each. Every one turns a file's content into a `Sheet` of text cells.

To add a publisher's format, write a module with `recognises(text)` and `read(text)`, and list it
in `detection.TEXT_FORMATS` before any general format that would also accept its files. `read`
returns a plain table, such as the columns start, duration (s), channel, unit and value, and puts
whatever else the format fixes into the sheet's `Facts`. Time zones, units, counters and gaps then
work as for any other file. `enedis` is a short example, and `nem12` a longer one.
"""
