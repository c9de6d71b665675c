"""The page of `fenone report`. Python gathers a document of plain values, and page.js draws it."""
