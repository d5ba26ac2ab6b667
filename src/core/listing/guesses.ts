// --signal: a guess at what a payload holds, which needs no configuration.
import { MAX_MESSAGE } from '../frame/sizes.js';
import { codecOf, type Signal, signalBytes } from '../signals/signal.js';
import { SIGNAL_TYPES } from '../signals/types.js';
import { AfdxError } from '../support/errors.js';
import { toInteger, toNumber } from '../support/values.js';
import { orList, quote, suggest } from '../support/words.js';

const ATTRIBUTES = ['bit', 'bits', 'size', 'scale', 'bias'] as const;
const FORM = 'write NAME:TYPE@OFFSET, as in alt:float32@4 or gear:uint8@2,bit=4,bits=2';

/** Reads NAME:TYPE@OFFSET, and any attributes that follow it after commas. */
export function parseGuess(text: string): Signal {
  const refuse = (cause: string, hint = FORM): never => {
    throw new AfdxError('bad-value', `${quote(text)} ${cause}`, hint);
  };
  const [, name = '', word = '', place = ''] = /^(.+):(\w+)@([^@]+)$/.exec(text.trim()) ?? refuse('is not a signal');
  const type =
    SIGNAL_TYPES.find((known) => known === word.toLowerCase()) ??
    refuse('has an unknown type', suggest(word, SIGNAL_TYPES, `use ${orList(SIGNAL_TYPES)}`));
  const [offsetText = '', ...settings] = place.split(',');
  const signal: Signal = { name, type, offset: toInteger(offsetText) ?? -1 };
  const { attributes } = codecOf(signal);
  for (const setting of settings) {
    const [key = '', value = ''] = setting.split('=');
    const attribute =
      ATTRIBUTES.find((known) => known === key.trim() && attributes[known]) ??
      refuse(`has ${quote(key)}, which a ${type} does not take`);
    if (signal[attribute] !== undefined) refuse(`has ${attribute} twice`);
    signal[attribute] =
      (['scale', 'bias'].includes(attribute) ? toNumber(value) : toInteger(value)) ??
      refuse(`has no number for ${key}`);
  }
  const missing = ATTRIBUTES.find((key) => attributes[key] === 'required' && signal[key] === undefined);
  if (missing)
    refuse(`needs a ${missing}`, `add it after the offset, as in ${name}:${type}@${offsetText},${missing}=4`);
  if (type !== 'bool' && signal.bit !== undefined && signal.bits === undefined) refuse('has a bit, but no bits');
  const { offset, bit = 0, bits = 1, size = 1, scale } = signal;
  if (offset < 0 || size < 1 || offset + signalBytes(signal) > MAX_MESSAGE)
    refuse('does not lie in a payload', `give an offset in bytes, from 0 to ${MAX_MESSAGE - 1}`);
  if (bit < 0 || bits < 1 || bit + bits > 8 * signalBytes(signal) || scale === 0)
    refuse('has bits outside its word, or a scale of 0', 'bit 0 is the least significant');
  return signal;
}
