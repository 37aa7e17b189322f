"""Series and tables in people's files.

`library` is the way in. A file passes through these stages:

1. `formats` recognises its format, and turns it into a `Sheet` of text cells.
2. `layout` finds the table in the sheet, and `time_columns` finds when each row is. `blocks`
   parts tables that stand side by side.
3. `columns` picks the values that were asked for, and `column_units` finds their unit.
4. `registers` turns them into samples, with `ends` to say which end of its interval a stamp
   marks, and `reading` adds those up to one series.
5. `gaps` fills or refuses what is missing over the time that is needed.

A reader for one publisher's format belongs in `formats`. Below `library`, a fault is a
`ValueError` without the file's name.
"""
