import type { Readable } from 'node:stream';
import type { PortEntry } from '../board/reports.js';
import { type Ip, parseIp } from '../frame/addresses.js';
import { buildPatch, readSignal, valueAsSent } from '../signals/codec.js';
import { labelOf } from '../signals/labels.js';
import { EXACT_BITS } from '../signals/numbers.js';
import { codecOf, signalBytes } from '../signals/signal.js';
import { sniffUtf16 } from '../support/encodings.js';
import { AfdxError, messageOf } from '../support/errors.js';
import { parseHex, toInteger } from '../support/values.js';
import { quote } from '../support/words.js';
import type { Outgoing } from './sending.js';

/** Far above the 16 kB of hex in the longest message. */
const MAX_LINE = 1 << 20;

export interface InputRecord {
  line: number;
  port: string;
  fields: Record<string, unknown>;
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const SHAPE = 'write one JSON object a line, as in {"port":"LOG","data":"01ff"}';
const badRecord = (message: string, hint = SHAPE): AfdxError => new AfdxError('bad-record', message, hint);

export function parseDestination(text: string): { ip: Ip; port: number } {
  const [address = '', portText = '', extra] = text.split(':');
  const [ip, port] = [parseIp(address), toInteger(portText)];
  if (ip !== undefined && port !== undefined && port >= 0 && port <= 0xffff && extra === undefined) return { ip, port };
  throw new AfdxError('bad-value', `${quote(text)} is not IP:PORT`, 'write it as 10.1.2.1:69');
}

/** Runs `work`, and puts the line's number on any error in it. */
export async function atLine<T>(line: number, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof AfdxError ? new AfdxError(error.code, `line ${line}: ${error.message}`, error.hint) : error;
  }
}

function parseLine(text: string, line: number): InputRecord {
  if (text.length > MAX_LINE) throw badRecord(`line ${line} is longer than ${MAX_LINE >> 20} MB`);
  if (text.includes('\ufffd')) throw badRecord(`line ${line} is not UTF-8 or UTF-16`);
  let fields: unknown;
  try {
    fields = JSON.parse(text);
  } catch (error) {
    throw badRecord(`line ${line} is not JSON (${messageOf(error)})`);
  }
  if (!isObject(fields)) throw badRecord(`line ${line} is not a JSON object`);
  if (typeof fields['port'] !== 'string') throw badRecord(`line ${line} has no "port" string`);
  return { line, port: fields['port'].trim(), fields };
}

/** JSON Lines in UTF-8 or UTF-16, with any line ends, each record as soon as it has come. */
export async function* readRecords(input: Readable): AsyncGenerator<InputRecord> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let head = Buffer.alloc(0);
  let rest = '';
  let line = 0;
  let afterCr = false;
  function* take(lines: string[]): Generator<InputRecord> {
    for (const text of lines) {
      line++;
      // Trimming also removes the byte-order marks of files that were joined, and DOS's end-of-file mark goes too.
      const trimmed = text.trim();
      if (trimmed !== '' && trimmed !== '\x1a') yield parseLine(trimmed, line);
    }
  }
  for await (const chunk of input as AsyncIterable<Buffer>) {
    if (!decoder) head = Buffer.concat([head, chunk]);
    if (!decoder && head.length < 2) continue;
    const bytes = decoder ? chunk : head;
    decoder ??= new TextDecoder(sniffUtf16(head) ?? 'utf-8');
    const text = decoder.decode(bytes, { stream: true });
    const lines = (rest + (afterCr ? text.replace(/^\n/, '') : text)).split(/\r\n|\n|\r/);
    afterCr = text.endsWith('\r');
    rest = lines.pop() ?? '';
    yield* take(rest.length > MAX_LINE ? [...lines, rest] : lines);
  }
  yield* take([rest + (decoder?.decode() ?? head.toString())]);
}

function namedValues(value: unknown, field: string): { name: string; value: string }[] {
  if (value === undefined) return [];
  if (!isObject(value)) throw badRecord(`"${field}" is not an object`, `write it as "${field}":{"alt":35000}`);
  return Object.entries(value).map(([name, one]) => {
    if (typeof one === 'string' || typeof one === 'boolean' || typeof one === 'number')
      return { name, value: String(one) };
    throw badRecord(`${field}.${name} is not a number, string or boolean`, 'give each signal a bare value');
  });
}

/** A record's `data`, or else its `signals` with their `signalStatus`. */
function messageOfRecord({ fields }: InputRecord, port: PortEntry): Outgoing {
  const { data, signals, signalStatus, to, size } = fields;
  if (to !== undefined && typeof to !== 'string') throw badRecord('"to" is not a string', 'write it as "10.1.2.1:69"');
  const base = { handle: port.handle, to: to === undefined ? undefined : parseDestination(to) };
  if (typeof data === 'string') {
    const bytes = parseHex(data);
    const cut = Array.isArray(fields['problems']) && fields['problems'].includes('snapped') && size !== bytes.length;
    if (cut) throw badRecord('the capture kept only part of this message', 'capture again with a larger snap length');
    return { ...base, data: bytes };
  }
  if (data !== undefined && data !== null) throw badRecord('"data" is not a string of hex');
  if (signals === undefined && signalStatus === undefined)
    throw badRecord('the record has neither "data" nor "signals"');
  const values = namedValues(signals, 'signals');
  for (const [name, value] of Object.entries(isObject(signals) ? signals : {})) {
    const wide = port.signals.some(
      (signal) =>
        signal.name === name &&
        codecOf(signal).kind === 'integer' &&
        (signal.bits ?? 8 * signalBytes(signal)) > EXACT_BITS,
    );
    if (wide && Number.isInteger(value) && !Number.isSafeInteger(value))
      throw badRecord(`signals.${name} is too large for a JSON number to hold exactly`, 'write it as a string');
  }
  const statuses = namedValues(signalStatus, 'signalStatus');
  return { ...base, ...buildPatch({ name: port.port, signals: port.signals }, values, statuses) };
}

/** The signals whose value, status or label in a record differs from what its `data` holds. */
function signalsDifferingFromData(fields: InputRecord['fields'], port: PortEntry, data: Uint8Array): string[] {
  const byName = new Map(port.signals.map((signal) => [signal.name, signal]));
  const names = (['signals', 'signalStatus', 'signalLabels'] as const).flatMap((field) =>
    Object.entries(isObject(fields[field]) ? fields[field] : {}).flatMap(([name, stated]) => {
      const signal = byName.get(name);
      // If the port has no signals, the record's came from another configuration or from `--signal`, and are ignored.
      if (!signal) return byName.size > 0 ? name : [];
      const { value, status = 'normal' } = readSignal(signal, data);
      const label = value === undefined ? undefined : labelOf(signal, value);
      if (field !== 'signals') return stated === (field === 'signalStatus' ? status : label) ? [] : name;
      const text = String(stated);
      return value !== undefined && [text, String(valueAsSent(signal, text))].includes(String(value)) ? [] : name;
    }),
  );
  return [...new Set(names)];
}

/**
 * The message that a record asks to send. A received record has both `data` and `signals`, and nothing shows which of the two
 * was edited. `data` is what is sent, so a signal that disagrees with it gets a warning.
 */
export function toOutgoing(record: InputRecord, port: PortEntry, onWarning?: (message: string) => void): Outgoing {
  const message = messageOfRecord(record, port);
  for (const name of message.mask ? [] : signalsDifferingFromData(record.fields, port, message.data))
    onWarning?.(
      `line ${record.line}: what it says of ${port.port}.${name} is not sent, since its "data" comes first and does not say the same; to send edited signals, remove "data", as with jq 'del(.data)'`,
    );
  return message;
}

/** Passes each warning on once, since a stream may give the same cause on thousands of lines. */
export function withoutRepeats(onWarning: (message: string) => void): (message: string) => void {
  const causes = new Set<string>();
  return (message) => {
    const cause = message.replace(/^line \d+/, '');
    if (!causes.has(cause)) onWarning(message);
    causes.add(cause);
  };
}
