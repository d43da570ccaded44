"""Readers for the files that people have. `reading.py` holds the public functions, which open a source and
hand it to `documents.py`.

A table of products passes through these modules:

1. `opening` tells the format, and `sources` or `workbook` turns the content into grids of raw cells. Where a
   call names several tables, `sharing` tells which options are meant for which.
2. `layout` searches the grids for a header, and `product_layout` and `headers` tell which column is which.
3. `selection` keeps the rows of --where, and `rows` tells products from totals and notes.
4. `table` reads the products: `columns` checks that the columns fit together, `records` reads the cells and
   adds up lines, and `times` brings all times to one unit.

A table of orders goes from step 3 to `orders`, and its due dates are read by `dates`.
A bill of materials or a from-to table goes from `layout` to `roles`, `link_layout` and `links`.
A car-sequencing file goes from `opening` to `csplib` or `renault`, and then to `cars`.

What is ambiguous is refused, with advice from `hints`. Each step adds what it assumes or leaves unused to a
list, `notes`, which the user gets as one notice. Throughout, `place` names the file or sheet in messages.
"""
