import { BUS_SELECTIONS } from '../frame/addresses.js';
import { MAX_FRAME, MAX_MESSAGE, MIN_FRAME } from '../frame/sizes.js';
import { SIGNAL_TYPES } from '../signals/types.js';
import { keysOf } from '../support/values.js';
import { BAGS_MS, DIRECTIONS, MAX_DEPTH } from './model.js';

export type ValueKind =
  | { kind: 'text' | 'boolean' | 'ip' | 'real' | 'labels' }
  | { kind: 'integer'; min: number; max: number; only?: readonly number[]; orText?: true }
  | { kind: 'milliseconds'; max: number }
  | { kind: 'choice'; values: readonly string[]; synonyms?: Record<string, string> };

export type Attribute = ValueKind & {
  about: string;
  /** The other column titles that version 1.0 knew. They outrank those of formats/sheets/meaning/titles.ts. */
  titles?: string;
};

const text = { kind: 'text' } as const;
const flag = { kind: 'boolean' } as const;
const range = (min: number, max: number) => ({ kind: 'integer', min, max }) as const;
const u16 = range(0, 65535);
const duration = { kind: 'milliseconds', max: 65535 } as const;
const offset = range(0, MAX_MESSAGE - 1);

/** Every element and attribute of a configuration. The readers, the writers, the XSD and the docs all follow this. */
export const ATTRIBUTES = {
  configuration: {
    format: { ...range(1, 2), about: '1 for expanded addresses, 2 for compact. Either kind is read, whatever it says' },
    version: { ...text, about: 'Free text' },
    name: { ...text, about: 'Free text' },
    date: { ...text, about: 'Free text' },
    author: { ...text, about: 'Free text' },
  },
  VL: {
    name: { ...text, about: 'A name for the VL', titles: 'virtual link name' },
    vlid: {
      ...u16,
      about: 'The VL id. Required',
      titles: 'VL|VL number|VL no|VL identifier|virtual link|virtual link id',
    },
    enabled: { ...flag, about: 'Whether the VL runs. Default yes' },
    direction: {
      kind: 'choice',
      values: DIRECTIONS,
      synonyms: {
        rx: 'read',
        receive: 'read',
        in: 'read',
        input: 'read',
        tx: 'write',
        transmit: 'write',
        send: 'write',
        out: 'write',
        output: 'write',
      },
      about: 'Whether the board receives or transmits the VL. Required',
      titles: 'dir|Tx/Rx|Rx/Tx|VL direction',
    },
    bag: {
      ...range(1, 128),
      only: BAGS_MS,
      about: 'Bandwidth allocation gap in ms. Required on a write VL',
      titles: 'bandwidth allocation gap',
    },
    frag_en: {
      ...flag,
      about: 'Whether messages may span frames. Default no',
      titles: 'fragmentation|frag|IP fragmentation',
    },
    n_subvl: {
      ...range(0, 4),
      about: 'The number of sub-VLs; 0 and 1 mean none',
      titles: 'sub-VLs|number of sub-VLs|sub-VL count',
    },
    network_select: {
      kind: 'choice',
      values: BUS_SELECTIONS,
      synonyms: { ba: 'AB', both: 'AB', aandb: 'AB', aonly: 'A', bonly: 'B' },
      about: 'The buses that carry the VL. Default AB',
      titles: 'network|networks|net|network selector|network selection|bus|buses|channel',
    },
    IC_en: {
      ...flag,
      about: 'Integrity checking. Default yes',
      titles: 'IC|integrity|integrity check|integrity checking',
    },
    RM_en: {
      ...flag,
      about: 'Redundancy management. Default yes on AB',
      titles: 'RM|redundancy|redundancy management',
    },
    LMax: {
      ...range(MIN_FRAME, MAX_FRAME),
      about: 'The longest frame in bytes, with its FCS. Default 1518',
      titles: 'max frame size|maximum frame size|max frame length|maximum frame length|max frame|frame size|MFS',
    },
    skew_max: {
      ...duration,
      about: 'The most ms between the A and B copies. Absent or 0 means 100',
      titles: 'max skew|skew',
    },
    max_jitter: {
      ...duration,
      about: 'The jitter in ms that a switch allows the VL',
      titles: 'jitter|jitter max|maximum jitter',
    },
    ICMP_VLID: { ...u16, about: 'The VL of the other direction that carries echo replies', titles: 'ICMP VL' },
    ICMP_en: {
      ...flag,
      about: 'Whether the VL carries ICMP echo. Default yes when it has an ICMP port',
      titles: 'ICMP',
    },
  },
  port: {
    name: { ...text, about: 'The name that commands know the port by', titles: 'port|message|message name' },
    portid: {
      ...range(0, 2 ** 32 - 1),
      // UEI's manual calls it metadata.
      orText: true,
      about: 'The id in VLID:PORTID. Default: its position in the VL, from 1',
      titles: 'AFDX port id',
    },
    enabled: { ...flag, about: 'Whether the port runs. Default yes' },
    vlid: { ...u16, about: "The port's VL. Required on a port that stands beside its VL" },
    subvl_id: { ...range(0, 4), about: "The port's sub-VL; 0 means 1", titles: 'sub-VL' },
    port_type: {
      kind: 'choice',
      values: ['Sampling', 'Queuing', 'SAP', 'ICMP'],
      synonyms: { smp: 'Sampling', que: 'Queuing', queueing: 'Queuing' },
      about: 'The kind of port. Required',
      titles: 'type|port mode|mode',
    },
    period: {
      ...duration,
      about: "The ms between repeats of a sampling port's value",
      titles: 'refresh period|transmit period',
    },
    d_size: {
      ...range(1, MAX_MESSAGE),
      about: "A sampling port's size in bytes (required), or another port's longest message",
      titles: 'size|data size|message size|max message size|payload size|message length',
    },
    depth: {
      ...range(1, MAX_DEPTH),
      about: 'How many messages the queue holds. Default 16',
      titles: 'queue depth|queue size|queue length',
    },
    src_port: { ...u16, about: 'Source UDP port', titles: 'src UDP port|UDP src port|src UDP|UDP src' },
    dest_port: { ...u16, about: 'Destination UDP port', titles: 'dest UDP port|UDP dest port|dest UDP|UDP dest' },
    endsys_src: { ...u16, about: 'Expanded source: the end system', titles: 'src end system|src ES' },
    endsys_dest: { ...u16, about: 'Expanded unicast destination: the end system', titles: 'dest end system|dest ES' },
    part_src: { ...range(0, 255), about: 'Expanded source: the partition', titles: 'src partition' },
    part_dest: { ...range(0, 255), about: 'Expanded unicast destination: the partition', titles: 'dest partition' },
    multicast: { ...flag, about: 'Expanded destination: 224.224.VL. Default yes when no destination is given' },
    src_ip_address: { kind: 'ip', about: 'Compact source, 10.x.x.x', titles: 'src IP|IP src|src address' },
    dst_ip_address: {
      kind: 'ip',
      about: 'Compact destination, 10.x.x.x or 224.224.x.x',
      titles: 'dest IP|IP dest|dest address',
    },
  },
  signal: {
    name: { ...text, about: 'Any printable text. Required', titles: 'signal' },
    type: {
      kind: 'choice',
      values: SIGNAL_TYPES,
      synonyms: { boolean: 'bool' },
      about: 'Big-endian. An array is written as uint16[4]. Required',
    },
    offset: { ...offset, about: 'Bytes from the start of the payload. Required', titles: 'offset' },
    bit: {
      ...range(0, 63),
      about: 'The lowest bit that a bool or a field takes of the word at offset, 0 being the least significant',
      titles: 'bit',
    },
    bits: { ...range(1, 64), about: 'For an integer or BCD that is a field of its word: how many bits it takes' },
    count: {
      ...range(1, 8 * MAX_MESSAGE),
      about: 'For an array: its elements, which become NAME[0], NAME[1] and so on',
    },
    size: {
      ...range(1, MAX_MESSAGE),
      about: 'For opaque and char: its bytes. For string: the bytes after its 16-bit length',
    },
    scale: { kind: 'real', about: 'value = raw × scale + bias', titles: 'scale' },
    bias: { kind: 'real', about: 'Added after scaling', titles: 'bias' },
    unit: { ...text, about: 'Shown beside the value', titles: 'unit' },
    status: { ...offset, about: 'The offset of the functional status byte' },
    min: { kind: 'real', about: 'The lowest value, after scaling' },
    max: { kind: 'real', about: 'The highest value, after scaling' },
    values: { kind: 'labels', about: 'Names for raw codes' },
    initial: { ...text, about: 'The value or label that it has until it is set' },
    generator: { ...text, about: 'How a simulation moves it' },
  },
} as const satisfies Record<string, Record<string, Attribute>>;

export type ElementKind = keyof typeof ATTRIBUTES;
export type AttributeName<K extends ElementKind> = keyof (typeof ATTRIBUTES)[K] & string;
export const ELEMENT_KINDS = keysOf(ATTRIBUTES);

/** The elements that each may hold. */
export const CHILDREN: Record<ElementKind, ElementKind[]> = {
  configuration: ['VL', 'port'],
  VL: ['port'],
  port: ['signal'],
  signal: [],
};

export function attributesOf(kind: ElementKind): Record<string, Attribute> {
  return ATTRIBUTES[kind];
}

/** The title that we give an attribute's column. */
export function columnTitle(kind: ElementKind, attribute: string): string {
  if (kind === 'configuration') return `config_${attribute}`;
  if (kind === 'signal') return `signal_${attribute}`;
  return kind === 'VL' && (attribute === 'name' || attribute === 'enabled') ? `vl_${attribute}` : attribute;
}

/** A name without its case and punctuation, and with one spelling of "source" and of "destination". */
export function foldName(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '')
    .replace(/destination|dst/g, 'dest')
    .replace(/source/g, 'src');
}

const FOLDED = new Map<string, string>(
  ELEMENT_KINDS.flatMap((kind) => Object.keys(ATTRIBUTES[kind]).map((name) => [`${kind} ${foldName(name)}`, name])),
);

/** The manual's spelling of an attribute name. */
export function canonicalName(kind: ElementKind, name: string): string | undefined {
  return Object.hasOwn(ATTRIBUTES[kind], name) ? name : FOLDED.get(`${kind} ${foldName(name)}`);
}
