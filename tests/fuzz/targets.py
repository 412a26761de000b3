from tests.fuzz import documents, records, tables
from tests.fuzz.harness import Target

TARGETS = {
    "text": Target(tables.text_table, tables.read),
    "archive": Target(tables.archive, tables.read),
    "workbook": Target(tables.workbook_table, tables.read),
    "parquet": Target(tables.parquet_table, tables.read),
    "scanner": Target(tables.clean_prices_file, tables.read_with_and_without_the_scanner),
    "settings": Target(tables.settings, tables.read),
    "definition": Target(documents.definition, documents.read_definitions),
    "definition-json": Target(documents.definition_json, documents.read_definition_json),
    "mt564": Target(documents.mt564, documents.read_notices),
    "seev": Target(documents.seev, documents.read_notices),
    "codec": Target(records.record, records.read),
}
