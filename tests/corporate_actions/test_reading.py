import contextlib
import datetime as dt
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.corporate_actions.order import Message
from indexledger.corporate_actions.outcomes import ReferenceFacts
from indexledger.corporate_actions.reconciliation import reconcile
from indexledger.iso import reading
from indexledger.iso.messages import STATES, NoticeStatus
from indexledger.iso.model import UnreadableNotice
from indexledger.methodology.actions import terms
from tests.corporate_actions.test_meaning import APPLIED, HELD, LISTINGS, translate
from tests.support import notices as n

SAMPLES = [message for message, _ in APPLIED + HELD]
quick = settings(max_examples=150, deadline=None, database=None, derandomize=True)


@quick
@given(st.integers(0, 10**6), st.text("0123456789", max_size=8), st.dates(dt.date(1900, 1, 1)))
def test_both_standards_carry_amount_and_date_exactly(units, decimals, date):
    from_mt = translate(n.dividend(f"{units},{decimals}", details=[f":98C::XDTE//{date:%Y%m%d}093000"]))
    from_xml = translate(n.xml_dividend(f"{units}.{decimals}0", details=n.xml("DtDtls/ExDvddDt/Dt/Dt", date)))
    assert from_mt == from_xml
    assert (from_mt.amount, from_mt.date) == (units + Decimal(int(decimals or 0)).scaleb(-len(decimals)), date)


@quick
@given(st.sampled_from(SAMPLES), st.sampled_from(["\n", "\r\n", "\r"]), st.sampled_from(["utf-8-sig", "utf-16"]))
def test_line_ends_and_encodings_change_nothing(message, line_end, encoding):
    assert reading.parse(message.decode().replace("\n", line_end).encode(encoding)) == reading.parse(message)


@quick
@given(st.lists(st.sampled_from(SAMPLES), min_size=1, max_size=4), st.sampled_from([b"", b"\r\n", b"\n$\n"]))
def test_a_file_of_many_messages_gives_each(messages, separator):
    kind = [message for message in messages if message[0] == messages[0][0]]
    content = separator.join(kind) if kind[0].startswith(b"{") else b"<Batch>" + b"".join(kind) + b"</Batch>"
    assert list(map(reading.parse, reading.split(content))) == list(map(reading.parse, kind))


@quick
@given(st.sampled_from(SAMPLES), st.data())
def test_a_message_cut_short_is_never_read(message, data):
    with pytest.raises(UnreadableNotice):
        reading.parse(message[: data.draw(st.integers(0, len(message) - 1))])


@settings(quick, max_examples=500)
@given(st.sampled_from(SAMPLES), st.sampled_from(SAMPLES), st.data())
def test_a_damaged_message_is_refused_or_judged_and_never_gives_unsound_terms(message, donor, data):
    start, source = data.draw(st.integers(0, len(message))), data.draw(st.integers(0, len(donor)))
    patch = data.draw(st.binary(max_size=4) | st.integers(0, 60).map(lambda size: donor[source : source + size]))
    damaged = message[:start] + patch + message[start + data.draw(st.integers(0, 30)) :]
    with contextlib.suppress(UnreadableNotice):
        notices = map(reading.parse, reading.split(damaged))
        messages = [Message(notice, NoticeStatus(str(number), "")) for number, notice in enumerate(notices)]
        plan = reconcile(messages, ReferenceFacts(LISTINGS, {}, {}), ())
        assert len(plan.statuses) == len(messages)
        assert all(status.state in STATES for status in plan.statuses.values())
        assert not any(terms.problems(placed.row) for placed in plan.actions)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "neither an MT564"),
        (b"date,id,close\n", "neither an MT564"),
        (b"<html/>", "no ISO 20022 Document"),
        (b'<!DOCTYPE d [<!ENTITY e "1.5">]>' + n.xml_dividend("&e;"), "DOCTYPE"),
        (b'<?xml version="1.0" encoding="nonesuch"?><a/>', "not well-formed"),
        (b"<a>" * 100 + b"</a>" * 100, "nested"),
        (b":16R:GENL\n" * 20, "nested"),
        (b"<a xmlns='" + b"x" * 257 + b"'/>", "limit of 256 characters"),
        (f"<a xmlns:b='{'x' * 257}'/>".encode("utf-16"), "limit of 256 characters"),
        (n.dividend().replace(b":16S:USECU", b":16S:GENL"), "line 13: :16S:GENL closes"),
        (n.dividend(reference=""), "no corporate action reference"),
        (n.dividend(reference="A\x1b[2J"), "not a reference"),
        (n.dividend(function="XXXX"), "field 23G"),
        (n.dividend() + b" " * (512 << 10), "limit of 512 KiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_message_is_refused_with_its_cause(content, cause):
    with pytest.raises(UnreadableNotice, match=cause):
        reading.parse(content)


def test_an_external_entity_is_not_fetched(tmp_path):
    (tmp_path / "amount").write_text("7")
    declaration = f'<!DOCTYPE d [<!ENTITY e SYSTEM "{(tmp_path / "amount").as_uri()}">]>'
    with pytest.raises(UnreadableNotice, match="DOCTYPE"):
        reading.split(declaration.encode() + n.xml_dividend("&e;"))


@pytest.mark.parametrize(
    ("piece", "count", "cause"),
    [
        (b"\0", (16 << 20) + 1, "limit of 16 MiB"),
        (b"<a>", 1_500_001, "limit of 1,500,000 tags"),
        (b"<Document/>", 100_001, "limit of 100,000 messages"),
        (b"{1:", 100_001, "limit of 100,000 messages"),
    ],
)
def test_a_file_over_a_limit_is_refused(piece, count, cause):
    with pytest.raises(UnreadableNotice, match=cause):
        reading.split(b"<a>%b</a>" % (piece * count) if piece.startswith(b"<") else piece * count)


def test_other_kinds_of_message_are_recognised():
    assert "MT566" in reading.parse(n.dividend().replace(b"{2:O564", b"{2:O566")).other
    assert "CorpActnMvmntConf" in reading.parse(b"<Document><CorpActnMvmntConf/></Document>").other


def test_a_time_of_preparation_keeps_its_offset():
    notice = reading.parse(n.dividend(general=[":98E::PREP//20240102233000,5/N0130"]))
    assert notice.prepared.earliest == dt.datetime(2024, 1, 3, 1, 0, 0, 500_000)
