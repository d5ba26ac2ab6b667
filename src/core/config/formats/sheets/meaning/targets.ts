// What a column can stand for: an attribute, or something that documents give from which attributes are worked out.
import { attributesOf, columnTitle, ELEMENT_KINDS, type ElementKind, type ValueKind } from '../../../attributes.js';

export interface Target {
  kind: ElementKind;
  attribute: string;
  /** The title that we write, and the name that --column takes. */
  title: string;
  spec: ValueKind;
  /** What its numbers measure. They are brought to milliseconds, to bytes, or to bits. */
  quantity?: 'time' | 'rate' | 'bytes' | 'bits';
}

const BYTE_COUNTS = ['LMax', 'd_size', 'offset', 'size', 'status'];

/** A column for each attribute, in the order that we write them. */
export const ATTRIBUTE_TARGETS: readonly Target[] = [...ELEMENT_KINDS.slice(1), 'configuration' as const]
  .flatMap((kind) =>
    Object.entries(attributesOf(kind)).map(([attribute, spec]): Target => {
      const isTime = attribute === 'bag' || spec.kind === 'milliseconds';
      const quantity = isTime
        ? 'time'
        : BYTE_COUNTS.includes(attribute)
          ? 'bytes'
          : attribute === 'bits'
            ? 'bits'
            : undefined;
      return { kind, attribute, title: columnTitle(kind, attribute), spec, quantity };
    }),
  )
  .filter(({ kind, attribute }) => attribute !== 'format' && !(kind === 'port' && attribute === 'vlid'));

const text = { kind: 'text' } as const;
const real = { kind: 'real' } as const;
const flag = { kind: 'boolean' } as const;

function derived(
  kind: ElementKind,
  attribute: string,
  spec: ValueKind,
  about: string,
  quantity?: Target['quantity'],
): Target & { about: string } {
  return { kind, attribute, title: columnTitle(kind, attribute), spec, quantity, about };
}

export const DERIVED_TARGETS = [
  derived('VL', 'source_unit', text, 'The unit that sends the VL, in a table of the whole network'),
  derived('VL', 'dest_unit', text, 'The units that receive it'),
  derived('VL', 'equipment', text, "The unit whose view the row's direction gives"),
  derived('VL', 'network_a', flag, 'Whether bus A carries the VL'),
  derived('VL', 'network_b', flag, 'Whether bus B does'),
  derived('port', 'message', text, 'Another name by which tables know the port, and its name if it has no other'),
  derived('port', 'rate', real, 'The period, as a rate in Hz or as a time', 'rate'),
  derived('signal', 'resolution', real, 'The scale of an integer. For a float it is only a precision'),
  derived('signal', 'length', real, 'The width of a number, or the size of a text, in bits or bytes', 'bits'),
  derived('signal', 'msb', real, "A field's most significant bit"),
  derived('signal', 'lsb', real, "A field's least significant bit"),
  derived('signal', 'last_bit', real, "A field's other end, beside signal_bit"),
  derived('signal', 'bit_range', text, "A field's two ends, such as 15..8"),
  derived('signal', 'byte_bit', real, "A field's lowest bit, counted in its byte and not in a 32-bit word"),
  derived('signal', 'bit_offset', real, 'The offset in bits, for signals that start and end with a byte', 'bits'),
  derived('signal', 'byte_range', text, 'The first and last byte, such as 4-7'),
  derived('signal', 'sign_bit', real, "A field's sign bit, which is its MSB or the bit above that"),
  derived('signal', 'coding', text, "Beside a type: BCD, two's complement or unsigned"),
  derived('signal', 'signed', flag, "Whether an integer is in two's complement"),
  derived('signal', 'byte_order', text, 'Any but big-endian is refused'),
  derived('signal', 'range', text, 'min and max, such as 0..450 or ±180'),
  derived('signal', 'code', text, 'One named value: its code'),
  derived('signal', 'label', text, 'One named value: its name'),
  derived('signal', 'true', text, "The name of a bool's 1"),
  derived('signal', 'false', text, "The name of a bool's 0"),
] as const;

/** What the sectioned format says of a port, which joining/sections.ts makes sense of once all rows are known. */
const SECTION_TARGETS = [
  derived('port', 'frame_size', real, '', 'bytes'),
  derived('port', 'fragments', flag, ''),
  derived('port', 'service', text, ''),
  derived('port', 'message_size', real, '', 'bytes'),
  derived('port', 'message_period', real, '', 'time'),
];

const BY_TITLE = new Map<string, Target>(
  [...ATTRIBUTE_TARGETS, ...DERIVED_TARGETS, ...SECTION_TARGETS].map((target) => [target.title, target]),
);

export function targetOf(title: string): Target {
  const target = BY_TITLE.get(title);
  if (!target) throw new Error(`no column is titled ${title}`);
  return target;
}
