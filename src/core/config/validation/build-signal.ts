import { encodeChecked } from '../../signals/codec.js';
import { TYPE_ATTRIBUTES } from '../../signals/field.js';
import { parseGenerator } from '../../signals/generators.js';
import { parseLabels } from '../../signals/labels.js';
import { codecOf, type Signal, signalBytes } from '../../signals/signal.js';
import { SIGNAL_TYPES } from '../../signals/types.js';
import { AfdxError } from '../../support/errors.js';
import { Fields } from './fields.js';
import type { BuildContext } from './problems.js';
import { LIMITS, type SourceElement, subjectOf } from './source.js';

/** Turns the type uint16[4] into uint16 with a count of 4, and char[8] into char with a size of 8. */
function withoutBrackets(element: SourceElement): SourceElement {
  const given = element.attributes.get('type');
  const [, type, number] = /^(\w+) ?\[ ?(\d+) ?\]$/.exec(given?.text ?? '') ?? [];
  if (!given || !type || !number) return element;
  const attribute = /^(char|string|opaque)$/i.test(type) && !element.attributes.has('size') ? 'size' : 'count';
  // With another count beside it, the type is left to be refused.
  if ((element.attributes.get(attribute)?.text ?? number) !== number) return element;
  const attributes = new Map(element.attributes)
    .set('type', { ...given, text: type })
    .set(attribute, { ...given, text: number });
  return { ...element, attributes };
}

/** Whether the signal has the attributes of its type and no others, and they fit together. */
function checkAttributes(signal: Signal, fields: Fields<'signal'>): void {
  const { attributes } = codecOf(signal);
  const { type, bit = 0, bits = 1, min = -Infinity, max = Infinity } = signal;
  for (const attribute of TYPE_ATTRIBUTES) {
    if (attributes[attribute] === 'required') fields.require(attribute);
    else if (fields.has(attribute) && !attributes[attribute])
      fields.error(
        attribute,
        'signal-attribute',
        `type ${type} takes no ${attribute}`,
        `remove ${attribute}, or change the type`,
      );
  }
  if (attributes.bits && fields.has('bit') && !fields.has('bits'))
    fields.error(
      'bit',
      'signal-attribute',
      `type ${type} takes a bit only with bits`,
      'add bits, the width of the field, or remove bit',
    );
  const wordBits = 8 * signalBytes(signal);
  if (attributes.bit && bit + bits > wordBits)
    fields.error(
      'bit',
      'out-of-range',
      `it reaches bit ${bit + bits - 1}, and a ${type}'s word has bits 0 to ${wordBits - 1}`,
      'count from 0 at the least significant bit, or use a wider type',
    );
  if (signal.scale === 0) fields.error('scale', 'out-of-range', 'scale is 0', 'use the value of one step, such as 0.1');
  if (min > max) fields.error('min', 'out-of-range', `min ${min} is above max ${max}`, 'swap them');
}

function checkValues(signal: Signal, fields: Fields<'signal'>): void {
  for (const [attribute, check] of [
    ['initial', encodeChecked],
    ['generator', parseGenerator],
  ] as const) {
    try {
      if (signal[attribute] !== undefined) check(signal, signal[attribute]);
    } catch (error) {
      if (!(error instanceof AfdxError)) throw error;
      const cause = error.message.replace(`signal ${signal.name} (${signal.type}): `, '');
      fields.error(
        attribute,
        'bad-value',
        `${attribute} ${cause}`,
        error.hint.replace(', or send the payload as hex', ''),
      );
    }
  }
}

/** An array's elements follow each other: whole words at rising offsets, and bools and fields at rising bits of one word. */
function elementsOf(signal: Signal, count: number): Signal[] {
  const { name, offset, bit, bits = 1 } = signal;
  return Array.from({ length: count }, (_, i) => ({
    ...signal,
    name: `${name}[${i}]`,
    ...(bit === undefined ? { offset: offset + i * signalBytes(signal) } : { bit: bit + i * bits }),
  }));
}

/** The signals of one element: one, or those of an array, or none if it has an error. */
export function buildSignals(source: SourceElement, { list, origins }: BuildContext): Signal[] {
  const element = withoutBrackets(source);
  const fields = new Fields('signal', element, subjectOf(element), list);
  for (const required of ['name', 'type', 'offset'] as const) fields.require(required);
  const [name, type, offset] = [fields.text('name'), fields.choice('type', SIGNAL_TYPES), fields.number('offset')];
  if (name !== undefined && /[\p{Cc}\p{Zl}\p{Zp}]/u.test(name))
    fields.error(
      'name',
      'bad-value',
      'the name holds a tab, a line break or a control character',
      'use printable text',
    );
  if (name === undefined || type === undefined || offset === undefined) return [];
  const [bits, count, values] = [fields.number('bits'), fields.number('count'), fields.text('values')];
  const signal: Signal = {
    name,
    type,
    offset,
    bit: fields.number('bit') ?? (bits === undefined ? undefined : 0),
    bits,
    size: fields.number('size'),
    scale: fields.number('scale'),
    bias: fields.number('bias'),
    unit: fields.text('unit'),
    status: fields.number('status'),
    min: fields.number('min'),
    max: fields.number('max'),
    values: values === undefined ? undefined : parseLabels(values),
    initial: fields.text('initial'),
    generator: fields.text('generator'),
  };
  checkAttributes(signal, fields);
  if (count !== undefined && signal.bit !== undefined && signal.bit + count * (bits ?? 1) > 8 * signalBytes(signal))
    fields.error(
      'count',
      'out-of-range',
      `its ${count} elements do not fit one word`,
      'give each word a signal of its own',
    );
  // A field of all its word's bits is that word.
  if (signal.bit === 0 && bits === 8 * signalBytes(signal)) [signal.bit, signal.bits] = [undefined, undefined];
  if (!fields.failed) checkValues(signal, fields);
  // A signal whose place is in doubt would only bring overlaps that are not real.
  if (fields.failed) return [];
  if (origins.size + (count ?? 1) > LIMITS.elements)
    list.abandon(
      element.at,
      'too-large',
      `with its arrays, the file has over ${LIMITS.elements} elements`,
      'split the configuration',
    );
  const signals = count === undefined ? [signal] : elementsOf(signal, count);
  for (const one of signals) origins.set(one, element);
  return signals;
}
