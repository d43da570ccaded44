"""Products by the other columns of their table."""

from collections.abc import Mapping, Sequence
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, one_of, quoted, suggestion
from prvp.data.basics.vocabulary import key
from prvp.data.products.product import Product


def _title(products: Sequence[Product], header: str) -> str:
    titles = list(dict.fromkeys(title for product in products for title in product.attributes))
    title = header if header in titles else next((own for own in titles if key(own) == key(header)), None)
    if title is None:
        hint = suggestion(header, titles) if titles else "it has no other columns"
        raise InputError(f"the table has no column {quoted(header)}: {hint}")
    return title


def with_attributes(products: Sequence[Product], wanted: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that have, for each header, the value or one of the values."""
    chosen = list(products)
    for header, values in wanted.items():
        title = _title(products, header)
        texts = [cells.text(value) for value in (values if isinstance(values, list | tuple) else [values])]
        for text in texts:
            one_of(text, dict.fromkeys(product.attributes.get(title, "") for product in products), title)
        chosen = [product for product in chosen if product.attributes.get(title, "") in texts]
    if not chosen:
        raise InputError(f"no product has all of {quoted(dict(wanted))}")
    return tuple(product.name for product in chosen)


def kinds_by(products: Sequence[Product], header: str | None) -> dict[str, str]:
    """Each product's value in a column. Without one, each product is a kind of its own."""
    if header in (None, "product"):
        return {product.name: product.name for product in products}
    title = _title(products, str(header))
    for product in products:
        if product.demand and title not in product.attributes:
            raise InputError(f"product {product.name!r} has no {title}")
    return {product.name: product.attributes[title] for product in products if title in product.attributes}
