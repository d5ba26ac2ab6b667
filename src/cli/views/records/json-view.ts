import type { Entry } from '../../../core/listing/entry.js';
import { BASIC_FIELDS, decodePayload, DETAIL_FIELDS, memberTitle } from '../../../core/listing/fields.js';
import { safe, toJson } from '../../process/terminal.js';
import { LineView, type Print } from './templates.js';

const isMissingFromJson = (value: unknown): boolean =>
  typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));

/** The same text as `toJson` gives. That looks at every value for those that JSON lacks, which is slow. */
function jsonOf(name: string, value: unknown, print: Print): string {
  if (typeof value === 'boolean') return value ? 'true' : 'false';
  if (typeof value === 'number') return Number.isFinite(value) ? print(name, value) : toJson(value);
  if (typeof value !== 'object' || value === null) return toJson(value);
  if (name === 'data') return `"${print(name, value as Uint8Array)}"`;
  // Its numbers may be holes.
  if (name === 'fragment') {
    const members = Object.entries(value).map(([key, one]) => `"${key}":${jsonOf(memberTitle(name, key), one, print)}`);
    return `{${members.join(',')}}`;
  }
  const values = Object.values(value);
  if (values.length === 0) return Array.isArray(value) ? '[]' : '{}';
  return values.some(isMissingFromJson) ? toJson(value) : safe(JSON.stringify(value));
}

/** The members for some fields, each after a comma. */
function membersOf(fields: typeof BASIC_FIELDS, entry: Entry, print: Print, decoded = {}): string {
  let text = '';
  for (const { name, read } of fields) {
    const value = read(entry, decoded);
    if (value === undefined) continue;
    if (name === 'time') text += `,"time":${print('sec', entry.sec)}${print('nsec', entry.nsec, 'fraction')}`;
    else text += `,"${name}":${jsonOf(name, value, print)}`;
  }
  return text;
}

/** JSON Lines. */
export class JsonView extends LineView {
  constructor(private readonly ede: boolean) {
    super(ede);
  }

  head(entry: Entry, print: Print): string {
    return `{${membersOf(BASIC_FIELDS, entry, print).slice(1)}`;
  }

  tail(entry: Entry, print: Print): string {
    return `${membersOf(DETAIL_FIELDS, entry, print, decodePayload(entry, this.ede))}}\n`;
  }
}
