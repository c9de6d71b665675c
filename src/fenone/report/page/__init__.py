"""The page of `fenone report`. Python gathers a document of plain values, and the scripts here draw it."""
