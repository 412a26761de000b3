"""Small simulated feeds, and short ways to read them."""

import csv
import io
import re

from indexledger.feed.folder import read_feed
from indexledger.feed.options import ReadOptions

CLEAN = {
    "prices.csv": """date,id,close,volume,turnover
2024-01-02,AAA,1234.5,1500000,
2024-01-02,BBB,12.125,800,9700.25
2024-01-02,FR0000000010,0.5,0,
2024-01-15,AAA,1240,2500,
2024-01-15,BBB,12.5,,
2024-02-01,AAA,1251.75,1200,1502100
2024-02-01,FR0000000010,0.625,15,
""",
    "instruments.csv": """id,name,isin,company,currency,country,market,icb,listed_on,flags,aliases,from
AAA,Société Simulée,FR0000000028,,EUR,FR,XPAR,50204000,2001-03-20,,AAA.PA OLD,
AAA,Société Simulée,FR0000000028,,EUR,FR,XPAR,50204000,2001-03-20,holding penalty_bench,,2024-02-01
BBB,"Simulated, plc",,Simulated,GBp,GB,XLON,30101010,,,,
FR0000000010,Simulated Three,,,,,,,,auction_only,,
""",
    "fx.csv": """date,currency,rate,ecb_rate
2024-01-02,USD,1.095,1.0956
2024-01-15,GBP,0.86,
2024-02-01,IDR,,17050.25
""",
    "shares.csv": """date,id,shares,free_float
2024-01-02,AAA,1594997373,0.9
2024-01-15,BBB,2500,0.855
2024-02-01,FR0000000010,120000,
""",
    "holdings.csv": """date,id,holder,kind,percent,board_seat,concert
2024-01-15,AAA,Famille Simulée,insider,7.5,,pact
2024-01-15,AAA,Simulated Fund,fund,12,yes,
2024-02-01,BBB,Treasury,treasury,0.25,no,
""",
    "scores.csv": """date,id,climate,water,cattle,palm_oil,soy,timber,social,governance
2024-01-15,AAA,A-,B,,,,F,70.5,23
2024-02-01,BBB,Late response,,C,D-,A,,,-1.5
""",
    "revenues.csv": """date,id,revenue,revenue_europe
2024-01-15,AAA,21391.5,16856
2024-02-01,BBB,847,0
""",
    "members.csv": """date,universe,id
2024-01-15,EUROPE500,AAA
2024-01-15,EUROPE500,BBB
2024-02-01,EUROZONE300,AAA
""",
    "withholding.csv": """country,rate,from
*,0.25,
DE,0.26375,2024-01-15
FR,0.3,
""",
    "actions.csv": """action_id,id,type,date,amount,currency,new,old,price,percent,other_id,effective,fungible
A1,AAA,dividend,2024-01-15,1.125,USD,,,,,,,
A2,BBB,rights,2024-02-01,,,3,10,9.5,,,,yes
A3,AAA,tender,2024-02-05,,,,,1300,20,,,
A4,BBB,takeover,2024-03-01,2.5,GBP,1,100,,,AAA,2024-03-14,
""",
    "constituents.csv": """date,index,id,shares,free_float,capping,weight
2024-01-15,PX1,AAA,1000000,0.9,0.75,
2024-01-15,PX1,BBB,2500,1,1,
2024-02-01,CN20,AAA,,,,0.625
2024-02-01,CN20,BBB,,,,0.375
""",
    "start.csv": """date,series,level
2024-01-15,PX1,6753.97
2024-01-15,PX1GR,19812.06
""",
    "decisions.csv": """date,index,decision,id,value,by,reason
2024-01-15,PX1,remove,BBB,,committee,"Simulated; no longer liquid, it seems"
2024-02-01,PX1,close,,6800.25,committee,Simulated outage
""",
    "calendar.csv": """date,market,trading,closes
2024-01-22,,no,
2024-02-03,XNYS,yes,13:00
""",
}


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(folder, files, **options):
    return read_feed(write(folder, files), ReadOptions(**options)).submission


def accepted(folder, files, **options):
    submission = read(folder, files, **options)
    assert submission.problems == (), submission.problems
    return submission


def facts(submission):
    """All that enters the journal, spelling included."""
    return repr((submission.tables, submission.listings, submission.closes))


def places(problems):
    return [(problem.file, problem.row, problem.column) for problem in problems]


def column(submission, name="close"):
    """{(id, ISO date): number as text}"""
    return {
        (submission.listings[number], day.date.isoformat()): f"{value:f}"
        for day in submission.closes
        for number, value in zip(day.numbers(), getattr(day, name).values(), strict=False)
        if value is not None
    }


def in_french(text):
    """A CSV file as a French spreadsheet saves it."""

    def cell(text):
        if day := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", text):
            return "/".join(reversed(day.groups()))
        return text.removesuffix(".0").replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", text) else text

    out = io.StringIO()
    csv.writer(out, delimiter=";").writerows(map(cell, row) for row in csv.reader(io.StringIO(text)))
    return out.getvalue()
