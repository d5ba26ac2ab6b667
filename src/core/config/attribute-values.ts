import { isMulticast, isUnicast, parseIp } from '../frame/addresses.js';
import { formatLabels, parseLabels } from '../signals/labels.js';
import { toBoolean, toInteger, toNumber } from '../support/values.js';
import { orList } from '../support/words.js';
import { foldName, type ValueKind } from './attributes.js';

export type Value = string | number | boolean;
export interface Rejection {
  code: 'bad-value' | 'out-of-range';
  cause: string;
}

const MAX_TEXT = 1000;
const MAX_LABELS_TEXT = 16_000;
const malformed = (cause: string): Rejection => ({ code: 'bad-value', cause });
const OUT_OF_RANGE: Rejection = { code: 'out-of-range', cause: 'is out of range' };

function checkText(text: string, longest: number): string | Rejection {
  if (text.length > longest) return malformed(`is longer than ${longest} characters`);
  return /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.test(text)
    ? malformed('holds a control character')
    : text;
}

/** What an attribute accepts, in words. */
export function describeValues(spec: ValueKind): string {
  switch (spec.kind) {
    case 'text':
      return 'text';
    case 'boolean':
      return 'yes or no';
    case 'ip':
      return 'an address in 10.x.x.x or 224.224.x.x';
    case 'real':
      return 'a number';
    case 'labels':
      return 'a list such as 0=UP;1=DOWN';
    case 'integer':
      return spec.only ? orList(spec.only) : `${spec.min} to ${spec.max}${spec.orText ? ', or text' : ''}`;
    case 'milliseconds':
      return `0 to ${spec.max} ms`;
    case 'choice':
      return orList(spec.values);
  }
}

/** Reads trimmed text as an attribute's value. A choice comes back in its own spelling, and an address as an Ip. */
export function parseValue(spec: ValueKind, text: string): Value | Rejection {
  switch (spec.kind) {
    case 'text':
      return checkText(text, MAX_TEXT);
    case 'labels': {
      const labels = text.length > MAX_LABELS_TEXT ? undefined : parseLabels(text);
      return labels
        ? checkText(formatLabels(labels), MAX_LABELS_TEXT)
        : malformed('is not a list of codes, each with one name');
    }
    case 'boolean':
      return toBoolean(text.replace(/^y$/i, 'yes').replace(/^n$/i, 'no')) ?? malformed('is not yes or no');
    case 'ip': {
      const ip = parseIp(text);
      if (ip === undefined) return malformed('is not an IPv4 address');
      return isUnicast(ip) || isMulticast(ip) ? ip : OUT_OF_RANGE;
    }
    case 'real':
      return toNumber(text) ?? malformed('is not a number');
    case 'integer': {
      // Spreadsheets write 16 as 16.0 or 16.00. Three zeros may be a thousands group, so they are refused.
      const value = toInteger(text.replace(/^(\d+)\.0{1,2}$/, '$1'));
      if (value === undefined)
        return spec.orText ? parseValue({ kind: 'text' }, text) : malformed('is not a whole number');
      return value < spec.min || value > spec.max || spec.only?.includes(value) === false ? OUT_OF_RANGE : value;
    }
    case 'milliseconds': {
      const value = toNumber(text);
      if (value === undefined) return malformed('is not a number of milliseconds');
      return value < 0 || value > spec.max ? OUT_OF_RANGE : value;
    }
    case 'choice': {
      const word = foldName(text);
      const synonym = spec.synonyms && Object.hasOwn(spec.synonyms, word) ? spec.synonyms[word] : undefined;
      return spec.values.find((value) => value.toLowerCase() === word) ?? synonym ?? malformed('is not known');
    }
  }
}
