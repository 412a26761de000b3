"""The files of a feed: their columns, and the other headings that people give them."""

from msgspec.structs import replace

from indexledger.feed import codes, rules
from indexledger.feed.rules import Rule
from indexledger.feed.schema import Field, Kind, Schema
from indexledger.methodology.model.closes import CLOSE_SCALE, TURNOVER_SCALE, VOLUME_SCALE

_DATES = "dates,trade date,trading date,price date,date de cotation,séance,day,jour,as of,as of date,datum"
_VENDORS_DATES = "exchange date,closing price datetime,last date/time,last trade mic time,dtyyyymmdd,data"
_IDS = (
    "identifier,identifiant,instrument id,security id,isin,code isin,isin code,ticker,symbol,symbole,mnemo,"
    "mnemonic,mnémonique,ric,code,instrument,security,stock,titre"
)
_SHARES = (
    "number of shares,shares outstanding,shares listed,listed shares,outstanding shares,nombre d'actions,"
    "nombre de titres,nb actions,nb titres,actions,titres"
)
_FREE_FLOAT = "free float factor,float,ff,flottant,facteur de flottant"
_CURRENCIES = "ccy,curr,crncy,currency code,devise,monnaie"


def _number(name: str, rule: Rule, also: str = "", *, required: bool = False, kind: Kind = Kind.NUMBER) -> Field:
    return Field(name, kind, rule, required, also)


def _day(name: str, also: str = "") -> Field:
    return Field(name, Kind.DATE, rules.DATE, also=also)


def _score(name: str, also: str) -> Field:
    return Field(name, Kind.TEXT, rules.CDP_SCORE, also=f"{name} score,cdp {name},{also}", tidy=codes.cdp_score)


DATE = Field("date", Kind.DATE, rules.DATE, True, _DATES)
ID = Field("id", Kind.TEXT, rules.ID, True, _IDS, tidy=codes.listing)
_FROM = _day("from", "valid from,effective from,since,depuis,à partir du,date d'effet,date")
_INDEX = Field("index", Kind.TEXT, rules.ID, True, "index code,indice,code indice")
_MARKET = Field("market", Kind.TEXT, rules.MARKET, False, "mic,exchange,marché,place", "XPAR", codes.code)
_COUNTRY = Field("country", Kind.TEXT, rules.COUNTRY, False, "country code,pays,code pays", "FR", codes.code)
_CURRENCY = Field("currency", Kind.TEXT, rules.CURRENCY, also=_CURRENCIES, tidy=codes.currency)

CLOSE = _number(
    "close",
    rules.PRICE,
    "closing price,close price,official close,clôture,cours de clôture,clot,fermeture,close/last,px last,"
    "price close,tr.priceclose,"
    "trdprc_1,schlusskurs,schluss,zamkniecie,last price,last,dernier,dernier cours,price,cours,prix",
    required=True,
)
VOLUME = _number(
    "volume",
    rules.NOT_NEGATIVE,
    "vol,volumes,px volume,acvol_uns,shares traded,number of shares,titres échangés,nombre de titres,quantité,"
    "volumen,wolumen",
    kind=Kind.VOLUME,
)
TURNOVER = _number(
    "turnover", rules.NOT_NEGATIVE, "value traded,traded value,capitaux,capitaux échangés", kind=Kind.VOLUME
)
PRICES = Schema(
    "prices",
    (replace(DATE, also=f"{_DATES},timestamp,datetime,{_VENDORS_DATES},time"), ID, CLOSE, VOLUME, TURNOVER),
    bulk=True,
)
SCALES = {"close": CLOSE_SCALE, "volume": VOLUME_SCALE, "turnover": TURNOVER_SCALE}

TICKS = Schema(
    "ticks",
    (
        Field("time", Kind.TIME, rules.DATE, True, "timestamp,datetime,trade time,horodatage,date heure,heure"),
        ID,
        _number("price", rules.PRICE, "trade price,last,prix,cours", required=True),
        Field("trade_id", Kind.TEXT, rules.ID, also="trade,transaction id,transaction"),
    ),
    bulk=True,
)

LEVELS = Schema(
    "start",
    (
        DATE,
        Field("series", Kind.TEXT, rules.ID, True, "série,index,indice,code,mnemonic,mnemo"),
        _number("level", rules.LEVEL, "niveau,index level,close,clôture,value,valeur", required=True),
    ),
    ("series", "date"),
)

FX = Schema(
    "fx",
    (
        replace(DATE, also=f"{_DATES},time period"),
        replace(_CURRENCY, required=True, tidy=codes.currency_of_rate),
        _number("rate", rules.RATE, "fx rate,exchange rate,fx,taux,taux de change,cours"),
        _number("ecb_rate", rules.RATE, "ecb,taux bce,cours bce,bce,obs value"),
    ),
    ("currency", "date"),
)

_INSTRUMENTS = (
    replace(ID, also=_IDS.replace("isin,code isin,isin code,", "") + ",isin,code isin,isin code"),
    Field("name", Kind.TEXT, rules.TEXT, also="instrument name,security name,company name,nom,libellé"),
    Field("isin", Kind.TEXT, rules.ISIN, also="code isin,isin code", tidy=codes.code),
    Field("company", Kind.TEXT, rules.TEXT, also="issuer,société,émetteur"),
    replace(_CURRENCY, default="EUR", also=f"{_CURRENCIES},trading currency,quote currency"),
    _COUNTRY,
    _MARKET,
    Field("icb", Kind.TEXT, rules.ICB, also="icb code,code icb,icb subsector,secteur icb", tidy=codes.digits),
    Field(
        "listed_on", Kind.DATE, rules.LISTING_DATE, also="listing date,ipo date,date d'introduction,date d'admission"
    ),
    Field("flags", Kind.WORDS, rules.FLAG, also="flag,indicateurs", tidy=codes.word),
    Field("aliases", Kind.WORDS, rules.ID, also="alias,ticker,symbol,symbole,mnemo,mnémonique", tidy=codes.listing),
    _FROM,
)

_HOLDINGS = (
    DATE,
    ID,
    Field("holder", Kind.TEXT, rules.TEXT, True, "shareholder,holder name,actionnaire,détenteur"),
    Field("kind", Kind.TEXT, rules.HOLDER_KIND, True, "type,holder type,category,catégorie,nature", tidy=codes.word),
    _number("percent", rules.PERCENT, "percentage,pct,stake,pourcentage,part", required=True, kind=Kind.PERCENT),
    Field("board_seat", Kind.YES_NO, rules.YES_NO, also="board,siège au conseil"),
    Field("concert", Kind.TEXT, rules.TEXT, also="concert group,pacte"),
)

_SCORES = (
    DATE,
    ID,
    _score("climate", "climate change,climat"),
    _score("water", "water security,eau"),
    _score("cattle", "cattle products,bétail"),
    _score("palm_oil", "huile de palme"),
    _score("soy", "soja"),
    _score("timber", "bois"),
    _number("social", rules.NUMBER, "social score"),
    _number("governance", rules.NUMBER, "governance score,gouvernance"),
)

_ACTIONS = (
    Field("action_id", Kind.TEXT, rules.ID, True, "event id,action ref,reference,ref,id ost,id opération"),
    ID,
    Field("type", Kind.TEXT, rules.ID, True, "action type,event type,event,opération,nature", tidy=codes.word),
    replace(DATE, also="ex date,ex dividend date,date de détachement,détachement"),
    _number("amount", rules.NUMBER, "gross amount,montant,montant brut"),
    _CURRENCY,
    _number("amount_eur", rules.NUMBER, "montant eur,montant en euros"),
    _number("new", rules.NUMBER, "new shares,nouvelles,actions nouvelles"),
    _number("old", rules.NUMBER, "old shares,anciennes,actions anciennes"),
    _number("price", rules.NUMBER, "subscription price,offer price,prix"),
    _number("percent", rules.NUMBER, "percentage,pct,pourcentage", kind=Kind.PERCENT),
    replace(ID, name="other_id", required=False, also="other isin,autre id"),
    _day("terms_date"),
    _day("effective", "effective date,date d'effet"),
    Field("fungible", Kind.YES_NO, rules.YES_NO, also="fongible,assimilable"),
    Field("qualifies", Kind.YES_NO, rules.YES_NO, also="éligible"),
)

_CONSTITUENTS = (
    DATE,
    _INDEX,
    ID,
    _number("shares", rules.SHARES, _SHARES),
    _number("free_float", rules.FRACTION, _FREE_FLOAT, kind=Kind.FRACTION),
    _number("capping", rules.FACTOR, "capping factor,plafonnement,facteur de plafonnement", kind=Kind.FRACTION),
    _number("weight", rules.POSITIVE, "weights,weighting,index weight,poids,pondération", kind=Kind.FRACTION),
)

_DECISIONS = (
    DATE,
    _INDEX,
    Field("decision", Kind.TEXT, rules.ID, True, tidy=codes.word),
    replace(ID, required=False),
    Field("value", Kind.TEXT, rules.TEXT, also="valeur", may_be_date=True),
    Field("by", Kind.TEXT, rules.TEXT, True, "author,decided by,par,auteur"),
    Field("reason", Kind.TEXT, rules.TEXT, True, "motif,raison"),
)

_CALENDAR = (
    DATE,
    _MARKET,
    Field("trading", Kind.YES_NO, rules.YES_NO, True, "trading day,open,ouvert"),
    Field("closes", Kind.TEXT, rules.CLOCK, also="closing time,closes at,heure de clôture", tidy=codes.clock),
)

_SHARES_LISTED = (
    DATE,
    ID,
    _number("shares", rules.SHARES, _SHARES, required=True),
    _number("free_float", rules.FRACTION, _FREE_FLOAT, kind=Kind.FRACTION),
)

_REVENUES = (
    DATE,
    ID,
    _number("revenue", rules.POSITIVE, "revenues,total revenue,sales,chiffre d'affaires,ca", required=True),
    _number(
        "revenue_europe", rules.NOT_NEGATIVE, "european revenue,chiffre d'affaires europe,ca europe", required=True
    ),
)

# The file has a column for each name. `layouts/data.py` brings it to this form.
_DATA = (DATE, ID, Field("column", Kind.TEXT, rules.COLUMN, True), Field("value", Kind.TEXT, rules.TEXT, True))

_INTEREST = (
    DATE,
    replace(_CURRENCY, required=True),
    _number("rate", rules.INTEREST, "interest rate,overnight rate,interest,taux", required=True, kind=Kind.FRACTION),
)

_MEMBERS = (DATE, Field("universe", Kind.TEXT, rules.ID, True, "univers,list,liste"), ID)

_WITHHOLDING = (
    replace(_COUNTRY, rule=rules.COUNTRY_OR_DEFAULT, required=True, default=""),
    _number("rate", rules.FRACTION, "tax rate,withholding tax,taux,retenue", required=True, kind=Kind.FRACTION),
    _FROM,
)

# The files that become rows of the journal, under their names in `Tables`.
TABLES = {
    schema.name: schema
    for schema in (
        Schema("calendar", _CALENDAR, ("market", "date")),
        Schema("instruments", _INSTRUMENTS, ("id", "from")),
        FX,
        Schema("shares", _SHARES_LISTED, ("id", "date")),
        Schema("holdings", _HOLDINGS, ("id", "date", "holder")),
        Schema("scores", _SCORES, ("id", "date")),
        Schema("revenues", _REVENUES, ("id", "date")),
        Schema("members", _MEMBERS, ("universe", "date", "id")),
        Schema("withholding", _WITHHOLDING, ("country", "from")),
        Schema("actions", _ACTIONS, ("action_id",)),
        Schema("constituents", _CONSTITUENTS, ("index", "date", "id")),
        LEVELS,
        Schema("decisions", _DECISIONS, ("index", "decision", "id", "date")),
        Schema("data", _DATA, ("id", "column", "date")),
        Schema("interest", _INTEREST, ("currency", "date")),
    )
}

KNOWN_HEADINGS = frozenset(
    heading for schema in (PRICES, TICKS, *TABLES.values()) for field in schema.fields for heading in field.headings
)
