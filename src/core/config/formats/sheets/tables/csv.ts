import { CsvError, parse } from 'csv-parse/sync';
import type { ProblemList } from '../../../validation/problems.js';
import { LIMITS, START } from '../../../validation/source.js';
import type { Sheet, Vocabulary } from './sheet.js';

const DELIMITERS = [',', ';', '\t', '|'];

export function splitCsv(text: string, delimiter: string, most: number, forgiving = false): string[][] {
  return parse(text, {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    to: most,
    max_record_size: 1 << 16,
    skip_records_with_error: forgiving,
  });
}

/** The delimiter is the one that gives a row with the most known titles. A broken quote must not hide that row. */
function chooseDelimiter(text: string, vocabulary: Vocabulary): string {
  const start = text.slice(0, 1 << 18);
  const mostTitles = (delimiter: string): number =>
    !start.includes(delimiter)
      ? 0
      : splitCsv(start, delimiter, 2000, true).reduce((most, cells) => {
          const titles = cells.slice(0, LIMITS.attributes).filter((cell) => !vocabulary.isValue(cell));
          return Math.max(most, new Set(titles.map((title) => vocabulary.meaningOf(title) ?? '')).add('').size - 1);
        }, 0);
  const scores = DELIMITERS.map(mostTitles);
  const best = Math.max(...scores);
  if (best >= 2) return DELIMITERS[scores.indexOf(best)] ?? ',';
  const counts = DELIMITERS.map((delimiter) => start.split(delimiter).length);
  return DELIMITERS[counts.indexOf(Math.max(...counts))] ?? ',';
}

/** CSV as one sheet. Rows are counted as a spreadsheet counts them. */
export function readCsvSheet(text: string, vocabulary: Vocabulary, list: ProblemList): Sheet {
  const delimiter = chooseDelimiter(text, vocabulary);
  let records: string[][];
  try {
    records = splitCsv(text.endsWith('\x1a') ? text.slice(0, -1) : text, delimiter, LIMITS.elements + 1);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const at = { sheet: '', line: Number(error['records']) + 1, column: Number(error['index']) + 1 };
    const cause =
      error.code === 'CSV_MAX_RECORD_SIZE'
        ? 'it is over 64 kB long, or a quote is not closed'
        : 'a quote is not closed';
    return list.abandon(
      at,
      'malformed-csv',
      `the row cannot be read: ${cause}`,
      'close the quote, and double any quote inside a cell',
    );
  }
  if (records.length > LIMITS.elements)
    list.abandon(START, 'too-large', `the file has over ${LIMITS.elements} rows`, 'split the configuration');
  const rows = records
    .map((cells, i) => ({ line: i + 1, cells }))
    .filter(({ cells }) => cells.some((cell) => cell.trim() !== ''));
  return { name: '', rows, delimiter };
}
