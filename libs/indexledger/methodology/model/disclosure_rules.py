"""A definition's `[disclosure]`: what the index says of its ESG factors. It changes no level."""

import datetime as dt

from indexledger.methodology.model.definition_fields import Section


class Disclosure(Section):
    administrator: str = ""
    benchmark_type: str = "equity"
    esg_factors: bool = False
    environmental: str = ""
    social: str = ""
    governance: str = ""
    data_providers: tuple[str, ...] = ()
    verification: str = ""
    standards: tuple[str, ...] = ()
    updated_on: dt.date | None = None
