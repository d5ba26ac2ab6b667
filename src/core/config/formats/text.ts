import { decodeText } from '../../support/encodings.js';
import { quote } from '../../support/words.js';
import type { ProblemList } from '../validation/problems.js';
import { LIMITS, START } from '../validation/source.js';

/** The content decides the format, not the file's name. */
export const isXml = (text: string): boolean => text.trimStart().startsWith('<');

/** A file's text. It refuses a file that is none, and warns where the encoding is in doubt. */
export function readableText(bytes: Buffer, list: ProblemList): string {
  const refuse = (code: string, message: string, hint: string): never => list.abandon(START, code, message, hint);
  if (bytes.length > LIMITS.bytes)
    refuse('too-large', `the file is larger than ${LIMITS.bytes >> 20} MB`, 'check that it is a configuration');
  const { text, encoding } = decodeText(bytes);
  if (text.trim() === '') refuse('empty-file', 'the file is empty', 'start from "afdx config init"');
  if (text.includes('\0'))
    refuse(
      'not-text',
      'the file is not text in UTF-8, UTF-16 or Windows-1252',
      'check that it is a configuration, and save it as UTF-8',
    );
  const declared = /^\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)/.exec(text)?.[1];
  const western = /^(utf-?(8|16)|windows-1252|cp1252|iso-8859-1$|latin-?1$|(us-)?ascii)/i;
  if (encoding === 'windows-1252' && declared !== undefined && !western.test(declared)) {
    refuse('not-text', `the encoding ${declared} cannot be read`, 'save the file as UTF-8');
  }
  // Western text has few accents in a row. Runs of them are another code page, or UTF-8 with a stray byte somewhere.
  const odd = encoding === 'windows-1252' ? /\P{ASCII}{3,}|[ÂÃ]\P{ASCII}/u.exec(text) : null;
  if (odd) {
    const at = { line: text.slice(0, odd.index).split(/\r\n|\n|\r/).length, column: 1 };
    list.warning(
      at,
      'doubtful-encoding',
      `the file is not valid UTF-8, and as Windows-1252 it has ${quote(odd[0])}`,
      'if names look wrong, save the file as UTF-8',
    );
  }
  return text;
}

/** A zip archive, or one of Office's older compound files. */
export const isWorkbook = (bytes: Buffer): boolean =>
  bytes.length <= LIMITS.bytes && ['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4));

export const newlineOf = (text: string): string => /\r\n|\n|\r/.exec(text)?.[0] ?? '\n';
