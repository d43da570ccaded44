"""Selects and groups products by their attributes, which are the other columns of their table."""

from collections.abc import Mapping, Sequence
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, one_of, quoted, suggestion
from prvp.data.basics.vocabulary import key
from prvp.data.products.product import Product


def _find_column(products: Sequence[Product], header: str) -> str:
    """The title of the column that `header` means. An exact match wins over another spelling."""
    titles = list(dict.fromkeys(title for product in products for title in product.attributes))
    if header in titles:
        return header
    for title in titles:
        if key(title) == key(header):
            return title
    hint = suggestion(header, titles) if titles else "it has no other columns"
    raise InputError(f"the table has no column {quoted(header)}: {hint}")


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
