// No configuration is written unless it reads back as the same one. 30 arrays of 4000 signals with long units are a few
// kilobytes as the user wrote them, and may be over 32 MB once each element has a line. That is refused before any file changes.
import { AfdxError } from '../../support/errors.js';
import { quote } from '../../support/words.js';
import { parseDocument } from '../load.js';
import { type Configuration, portLabel } from '../model.js';
import { placed } from '../validation/problems.js';
import type { Validation } from '../validation/validate.js';
import {
  type AddressForm,
  configurationAttributes,
  portAttributes,
  signalAttributes,
  vlAttributes,
} from './elements.js';
import { writeCsv } from './sheets/csv-writer.js';
import { writeXml } from './xml/writer.js';

export type Format = AddressForm | 'csv' | 'xlsx';
export type Content = string | Uint8Array;

const FORMAT_NAMES: Record<Format, string> = { expanded: 'XML', compact: 'XML', csv: 'CSV', xlsx: 'a workbook' };

/** Each element's name for a user, and its attributes, in the order of a file. */
function* elementsOf(config: Configuration): Generator<[string, Record<string, string>], undefined> {
  yield ['the configuration', configurationAttributes(config)];
  for (const vl of config.vls) {
    yield [`${vl.direction} VL ${vl.id}`, vlAttributes(vl)];
    for (const port of vl.ports) {
      yield [`port ${portLabel(vl, port)}`, portAttributes(vl, port, 'compact')];
      for (const signal of port.signals) yield [`signal ${signal.name}`, signalAttributes(signal)];
    }
  }
}

function firstDifference(wanted: Configuration, read: Configuration): string | undefined {
  const shown = (text: string | undefined): string => (text === undefined ? 'absent' : quote(text));
  const readElements = elementsOf(read);
  for (const [subject, attributes] of elementsOf(wanted)) {
    const other = readElements.next().value?.[1];
    if (!other) return `${subject} would be lost`;
    const name = Object.keys({ ...attributes, ...other }).find((one) => attributes[one] !== other[one]);
    if (name) return `${name} of ${subject} is ${shown(attributes[name])}, and would be read as ${shown(other[name])}`;
  }
  const extra = readElements.next().value;
  return extra && `it would gain ${extra[0]}`;
}

/** Why what was read back is not `config`, if it is not. */
export function readBackFault({ config: read, problems }: Validation, config: Configuration): string | undefined {
  const error = problems.find(({ severity }) => severity === 'error');
  if (!error) return read && firstDifference(config, read);
  return `reading it would fail${error.code === 'too-large' ? `: ${error.message}` : ` ${placed(error)}`}`;
}

/** The ways to write a format, the best first. */
async function* candidates(
  config: Configuration,
  format: Format,
  notes?: Map<object, string[]>,
): AsyncGenerator<Content> {
  if (format === 'xlsx') yield* (await import('./sheets/workbook-writer.js')).workbooks(config);
  else yield format === 'csv' ? writeCsv(config) : writeXml(config, format, notes);
}

/** `notes` are comments for XML. */
export async function writeConfiguration(
  config: Configuration,
  format: Format,
  speedMbps: number,
  notes?: Map<object, string[]>,
): Promise<Content> {
  let fault: string | undefined;
  for await (const content of candidates(config, format, notes)) {
    const read = await parseDocument(Buffer.from(content), '', speedMbps);
    const doubt = read.problems.find(({ affectsValues }) => affectsValues);
    fault = readBackFault(read, config) ?? (doubt && `reading it would leave a doubt ${placed(doubt)}`);
    if (fault === undefined) return content;
  }
  const name = FORMAT_NAMES[format];
  throw new AfdxError(
    'bad-value',
    `this configuration cannot be written as ${name}: ${fault ?? ''}`,
    name === 'XML'
      ? 'correct that in the original; if it is too large, split it, or leave out the signals with "config convert --plain"'
      : 'write it as XML, with --to compact',
  );
}
