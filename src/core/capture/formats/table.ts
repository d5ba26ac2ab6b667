import { AfdxError } from '../../support/errors.js';
import { orList } from '../../support/words.js';
import type { FileOptions, FormatParser } from '../packet.js';
import { Chapter10Parser } from './chapter10/parser.js';
import { PcapParser } from './pcap.js';
import { PcapngParser } from './pcapng.js';

interface CaptureFormat {
  /** As messages call it. */
  name: string;
  /** A parser for a file that begins with these bytes, if the file is of this format. */
  recognise(head: DataView, options: FileOptions): FormatParser | undefined;
}

/** Every container that captures can come in. A file is known by its content, and never by its name. */
const CAPTURE_FORMATS: readonly CaptureFormat[] = [
  { name: 'pcap', recognise: (head) => PcapParser.recognise(head) },
  { name: 'pcapng', recognise: (head) => PcapngParser.recognise(head) },
  { name: 'IRIG 106 chapter 10', recognise: (head, options) => Chapter10Parser.recognise(head, options) },
];

/** Every format is known by this many bytes. */
export const HEAD_SIZE = 24;

const FORMAT_NAMES = orList(CAPTURE_FORMATS.map(({ name }) => name));

export function notACapture(cause: string): AfdxError {
  return new AfdxError(
    'bad-capture',
    cause,
    `give a ${FORMAT_NAMES} file, plain or packed with gzip, zstd or lz4; Wireshark's editcap converts other formats`,
  );
}

export function parserFor(head: DataView, options: FileOptions): FormatParser {
  for (const format of CAPTURE_FORMATS) {
    const parser = format.recognise(head, options);
    if (parser) return parser;
  }
  throw notACapture(`this is not a ${FORMAT_NAMES} capture`);
}
