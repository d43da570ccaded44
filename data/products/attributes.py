"""Selects and groups products by their attributes, which are the other columns of their table."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, one_of, quoted, suggestion
from prvp.data.basics.vocabulary import key
from prvp.data.products.product import Product


def column_titles(products: Sequence[Product]) -> list[str]:
    """The headers of the products' attributes, and of those that are mixed."""
    titles = (title for product in products for title in (*product.attributes, *product.mixed_attributes))
    return list(dict.fromkeys(titles))


def are_columns(products: Sequence[Product], headers: Collection[str]) -> bool:
    """Whether there are headers, and each of them means a column of the products' table."""
    keys = {key(title) for title in column_titles(products)}
    return bool(headers) and all(key(header) in keys for header in headers)


def _find_column(products: Sequence[Product], header: str) -> str:
    """The title of the column that `header` means. An exact match wins over another spelling."""
    titles = column_titles(products)
    matches = [header] if header in titles else [title for title in titles if key(title) == key(header)]
    if not matches:
        hint = suggestion(header, titles) if titles else "it has no other columns"
        raise InputError(f"the table has no column {quoted(header)}: {hint}")
    refuse_mixed_column(products, matches[0])
    return matches[0]


def refuse_mixed_column(products: Sequence[Product], title: str) -> None:
    """A product whose lines differ in a column has no value in it, so nothing may be selected by it."""
    mixed = [product for product in products if product.demand and title in product.mixed_attributes]
    if not mixed:
        return
    (first, second), product_header = mixed[0].mixed_attributes[title]
    problem = f"the lines of {listed(repr(product.name) for product in mixed)} differ in {title}"
    argument = shlex.quote(f"product={product_header or 'HEADER'}+{title}")
    raise InputError(f"{problem}, as {first!r} and {second!r}: --columns {argument} makes a product of each")


def with_attributes(products: Sequence[Product], wanted: Mapping[str, Any]) -> tuple[str, ...]:
    """The names of the products that have, under each header of `wanted`, its value or one of its values."""
    chosen = list(products)
    for header, value_or_values in wanted.items():
        title = _find_column(products, header)
        values = value_or_values if isinstance(value_or_values, list | tuple) else [value_or_values]
        texts = [cells.text(value) for value in values]
        texts_in_column = dict.fromkeys(product.attributes.get(title, "") for product in products)
        for text in texts:
            one_of(text, texts_in_column, title)
        chosen = [product for product in chosen if product.attributes.get(title, "") in texts]
    if not chosen:
        raise InputError(f"no product has all of {quoted(dict(wanted))}")
    return tuple(product.name for product in chosen)


def kinds_by(products: Sequence[Product], header: str | None) -> dict[str, str]:
    """Each product's kind, which is its value in a column. Without a column, each is a kind of its own."""
    if header in (None, "product"):
        return {product.name: product.name for product in products}
    title = _find_column(products, str(header))
    for product in products:
        if product.demand and title not in product.attributes:
            raise InputError(f"product {product.name!r} has no {title}")
    return {product.name: product.attributes[title] for product in products if title in product.attributes}
