"""One back end for each format: `read(member, source, table)` yields blocks of the wanted columns, uncleaned."""
