import { decodeText } from '../support/encodings.js';
import { displayName, readUpTo } from '../support/files.js';
import type { SheetOptions } from './formats/sheets/meaning/context.js';
import type { Loaded } from './formats/sheets/meaning/reading.js';
import { isWorkbook, isXml, readableText } from './formats/text.js';
import { readXml } from './formats/xml/reader.js';
import { DEFAULT_SPEED_MBPS } from './model.js';
import { buildConfiguration } from './validation/build.js';
import { LIMITS } from './validation/source.js';
import { validate, type Validation } from './validation/validate.js';

/** Reads XML, and reports every problem at once. */
export function parseConfiguration(bytes: Buffer, file: string, speedMbps: number = DEFAULT_SPEED_MBPS): Validation {
  return validate(file, speedMbps, (context) =>
    buildConfiguration(readXml(readableText(bytes, context.list), context.list).root, context),
  );
}

/** The same for XML, CSV or a workbook. The code for sheets is loaded only when it is needed. */
export async function parseDocument(
  bytes: Buffer,
  file: string,
  speedMbps: number = DEFAULT_SPEED_MBPS,
  options: SheetOptions = {},
): Promise<Loaded> {
  const isPlain = (options.as ?? options.around ?? options.columns?.[0]) === undefined;
  if (isPlain && isXml(decodeText(bytes.subarray(0, 4096)).text)) return parseConfiguration(bytes, file, speedMbps);
  const { parseSheets } = await import('./formats/sheets/document.js');
  const content = isWorkbook(bytes)
    ? await (await import('./formats/sheets/tables/workbook.js')).readWorkbook(bytes)
    : bytes;
  return parseSheets(content, file, speedMbps, options);
}

export function readConfigurationFile(path: string): Promise<Buffer> {
  return readUpTo(path, LIMITS.bytes);
}

export async function loadConfiguration(path: string, speedMbps?: number, options?: SheetOptions): Promise<Loaded> {
  return parseDocument(await readConfigurationFile(path), displayName(path), speedMbps, options);
}
