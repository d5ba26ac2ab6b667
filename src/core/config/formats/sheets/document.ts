import { buildConfiguration } from '../../validation/build.js';
import { type SourceElement, START } from '../../validation/source.js';
import { validate } from '../../validation/validate.js';
import { isXml, readableText } from '../text.js';
import { readXml } from '../xml/reader.js';
import { vocabularyOf } from './known-tables.js';
import type { SheetContext, SheetOptions } from './meaning/context.js';
import type { Loaded, SheetReading } from './meaning/reading.js';
import { checkOptionsUsed, readSheets } from './reader.js';
import { readCsvSheet } from './tables/csv.js';
import type { Sheet } from './tables/sheet.js';
import type { UnreadableWorkbook } from './tables/workbook-parts.js';

/** The bytes of a text file, a workbook's sheets, or why a workbook has none. */
type Content = Buffer | Sheet[] | UnreadableWorkbook;

function elementsOf(content: Content, context: SheetContext): SourceElement {
  const { list, options } = context;
  if (content instanceof Error) return list.abandon(START, content.code, content.message, content.hint);
  if (Array.isArray(content)) return readSheets(content, context);
  const text = readableText(content, list);
  if (!isXml(text)) return readSheets([readCsvSheet(text, vocabularyOf(options), list)], context);
  checkOptionsUsed(context, [], false);
  return readXml(text, list).root;
}

export function parseSheets(content: Content, file: string, speedMbps: number, options: SheetOptions = {}): Loaded {
  const reading: SheetReading = { tables: [], skipped: [], assumed: [] };
  const validation = validate(file, speedMbps, (context) =>
    buildConfiguration(elementsOf(content, { options, list: context.list, reading }), context),
  );
  return reading.tables.length > 0 ? { ...validation, reading } : validation;
}
