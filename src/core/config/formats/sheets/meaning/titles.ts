// The words that documents title their columns with.
import { attributesOf, foldName } from '../../../attributes.js';
import { measureOf } from './measures.js';
import { ATTRIBUTE_TARGETS, DERIVED_TARGETS, type Target, targetOf } from './targets.js';

/**
 * By our own title. The order of a title's words does not matter, nor do those that SYNONYMS makes alike, and "VL",
 * "port", "message" or "signal" may be added.
 */
export const USUAL_TITLES: Record<string, string> = {
  vlid: 'VL|VL id|VL number|link id|dest MAC|dest MAC address|MAC dest address',
  vl_name: 'VL name|VL label|link name',
  direction: 'direction|dir|Tx Rx|in out|I O|input output|send receive|transmit receive|T R|way|sense',
  bag: 'BAG|bandwidth allocation gap|BAG value|BAG time|BAG period',
  frag_en: 'frag|frag allowed|frag enabled|IP frag|IP frag allowed',
  n_subvl: 'sub VL count|sub VLs|sub VLs count',
  network_select: 'network|networks|network select|network selector|bus select|network A B|A B|network used',
  network_a: 'network A|bus A|channel A|port A|side A',
  network_b: 'network B|bus B|channel B|port B|side B',
  IC_en: 'IC|IC active|IC enabled|integrity check|integrity check enabled|integrity check active|integrity checking',
  RM_en:
    'RM|RMA|RM active|RM enabled|redundancy|redundancy enabled|redundancy active|redundancy management|redundancy management enabled',
  LMax: 'LMax|Smax|L max|S max|max frame size|max frame|frame size|MFS|VL max size',
  skew_max: 'skew|max skew|max skew time',
  max_jitter: 'jitter|max jitter|Jmax|allowed jitter|max allowed jitter',
  source_unit:
    'src|from|sender|transmitter|producer|publisher|emitter|originator|src unit|src name|src unit name|sending unit|transmitting unit|Tx unit',
  dest_unit:
    'dest|to|receiver|consumer|subscriber|sink|recipient|dest unit|dest name|dest unit name|receiving unit|Rx unit|dest list',
  equipment: 'equipment|LRU|end system|ES|equipment name|LRU name|end system name|ES name',
  name: 'port name|port master name|port label|com port|com port name',
  message: 'message|message name|message label',
  portid: 'port id|Tx port id|Rx port id|com port id|message id',
  enabled: 'port enabled|port active',
  subvl_id: 'sub VL|sub VL id|sub VL number',
  port_type:
    'port type|port mode|port kind|port characteristic|message type|transfer mode|communication type|sampling queuing|S Q',
  period:
    'period|refresh period|refresh time|transmit period|Tx period|transmission period|update period|sampling period|cycle|cycle time|interval|transmit interval|transmission interval|update interval|refresh interval|periodicity',
  rate: 'rate|frequency|refresh|refresh rate|update rate|transmit rate|Tx rate|transmission rate|sample rate|sampling rate|refresh frequency|update frequency',
  d_size:
    'message size|max message size|port size|payload|payload size|max payload|max payload size|data size|buffer size|UDP payload|UDP payload size',
  depth: 'depth|queue depth|queue size|FIFO depth|buffer depth|max messages|messages count',
  src_port: 'src port|src UDP|src UDP port|src UDP address|src port number|src UDP port number',
  dest_port: 'dest port|dest UDP|dest UDP port|dest UDP address|dest port number|dest UDP port number',
  part_src: 'src partition|src partition id',
  part_dest: 'dest partition|dest partition id',
  src_ip_address: 'src IP|src IP address|src address',
  dst_ip_address: 'dest IP|dest IP address|dest address|multicast address|multicast IP|multicast IP address',
  signal_name: 'signal|signal name|data name|data item|mnemonic',
  signal_type: 'signal type|data type|format|data format|signal format|encoding|coding|representation|value type',
  signal_offset:
    'offset|byte|byte offset|start byte|first byte|byte position|byte address|byte index|byte number|address',
  signal_bit: 'bit|start bit|first bit|bit position|bit number|bit index|bit offset|position',
  signal_last_bit: 'end bit|last bit|stop bit',
  signal_bit_range: 'bit range|bit field',
  signal_msb: 'MSB|MSB position|MSB bit|most significant bit|high bit',
  signal_lsb: 'LSB|LSB position|LSB bit|least significant bit|low bit',
  signal_length: 'signal size|bits|bit size|bit count|bits count|bytes|byte size|bytes count|byte count',
  signal_count: 'array size|elements|elements count|element count|dimension|array',
  signal_scale: 'scale|scale factor|scaling|scaling factor|factor|gain|multiplier|slope',
  signal_resolution: 'resolution|res|LSB value|LSB weight|LSB resolution|weight|step|increment|quantum',
  signal_bias: 'bias|value offset|scale offset|scaling offset|zero offset|physical offset|intercept',
  signal_unit: 'unit|units|engineering unit|engineering units|eng unit|eng units|physical unit|UoM',
  signal_status:
    'status offset|status byte|status address|FS|FS offset|FS address|FS byte|FSB|FSB offset|functional status|functional status offset|functional status address|functional status byte',
  signal_min: 'min|min value|range min|operational min|physical min|lower limit|low limit',
  signal_max: 'max|max value|range max|operational max|physical max|upper limit|high limit',
  signal_range: 'range|value range|valid range|operational range|min max|limits',
  signal_values:
    'values|states|enum|enums|enum values|enumeration|enumerations|enumerated values|value table|labels|value labels|named values|discrete states|value meanings',
  signal_code: 'enum value|enum code|state value|state code',
  signal_label: 'enum name|enum label|state name|state label',
  signal_true: 'true state|one state',
  signal_false: 'false state|zero state',
  signal_initial: 'initial|initial value|init|init value|default|default value|start value',
  signal_generator: 'generator|waveform',
  signal_sign_bit: 'sign bit',
  signal_signed: 'signed|sign|signedness',
  signal_byte_order: 'byte order|endianness|endian|endianess',
};

const SYNONYMS: [RegExp, string][] = [
  [/\bvirtual links?\b/g, 'vl'],
  [/\bsubvl(s?)\b/g, 'sub vl$1'],
  [/\b(number|nb|no|num|nbr) of\b|\b(nb|num)\b(?= [a-z])/g, 'count'],
  [/\b(no|nr|num|nbr)\b/g, 'number'],
  [/\b(identifier|ident)\b/g, 'id'],
  [/\bsource\b/g, 'src'],
  [/\b(destinations?|dst|dests)\b/g, 'dest'],
  [/\b(receiver|consumer|subscriber|sink|recipient)s\b/g, '$1'],
  [
    /\b(src|dest|sending|receiving|transmitting|tx|rx) (equipments?|lrus?|es|end ?systems?|systems?|nodes?|devices?|units)\b/g,
    '$1 unit',
  ],
  [/\b(max|min)imum\b/g, '$1'],
  [/\b(length|len|width)\b/g, 'size'],
  [/\baddr\b/g, 'address'],
  [/\bpos\b/g, 'position'],
  [/\bmsg\b/g, 'message'],
  [/\bnet\b/g, 'network'],
  [/\bfreq\b/g, 'frequency'],
  [/\benable\b/g, 'enabled'],
  [/\bfragmentation\b/g, 'frag'],
  [/\b(parameter|param|variable|sig|(?<!bit )field)\b/g, 'signal'],
  [/\b(afdx|a664|arinc 664|associated|the|of|in(?= the| message| payload| word)|word$)\b/g, ''],
];

/** A title's words in lower case, whether spaces, punctuation or capitals part them. */
export function wordsOf(title: string): string[] {
  const spaced = title
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replaceAll('(s)', '')
    .replaceAll('#', ' number ');
  const plain = spaced.replace(/[^\p{L}\d]+/gu, ' ').trim();
  return SYNONYMS.reduce((text, [pattern, word]) => text.replace(pattern, word), plain)
    .split(' ')
    .filter(Boolean);
}

const bagOf = (words: string[]): string => [...new Set(words)].sort().join(' ');

/** The titles of version 1.0, which must keep their meaning. */
const RELEASED = new Map<string, Target>();
const LATER_ATTRIBUTES = ['bits', 'count', 'min', 'max', 'values', 'initial', 'generator'];
const USUAL = new Map<string, Target>();
const OWN = new Map([...ATTRIBUTE_TARGETS, ...DERIVED_TARGETS].map((target) => [target.title, target]));

for (const target of ATTRIBUTE_TARGETS) {
  const { kind, attribute } = target;
  for (const title of [
    target.title,
    `${kind} ${attribute}`,
    ...(attributesOf(kind)[attribute]?.titles?.split('|') ?? []),
  ])
    (LATER_ATTRIBUTES.includes(attribute) ? USUAL : RELEASED).set(foldName(title), target);
}
for (const target of DERIVED_TARGETS) USUAL.set(foldName(target.title), target);
for (const withOwner of [true, false]) {
  for (const [name, titles] of Object.entries(USUAL_TITLES)) {
    const target = targetOf(name);
    const owners = { VL: ['vl'], port: ['port', 'message'], signal: ['signal'], configuration: [] }[target.kind];
    for (const title of titles.split('|')) {
      const words = wordsOf(title);
      // A title as it is listed wins over one that only an added word makes.
      const keys = withOwner ? owners.map((owner) => bagOf([owner, ...words])) : [bagOf(words), foldName(title)];
      for (const key of keys) USUAL.set(key, target);
    }
  }
}

export interface TitleMeaning {
  target: Target;
  /** The title without its unit. */
  name: string;
  unit?: string;
  released: boolean;
}

function lookUp(name: string, unit?: string): TitleMeaning | undefined {
  const released = RELEASED.get(foldName(name));
  const target = released ?? USUAL.get(bagOf(wordsOf(name))) ?? USUAL.get(foldName(name));
  return target && { target, name, unit, released: released !== undefined };
}

/** "BAG (ms)", "BAG in ms" and "bag_ms" as a name and a unit. */
export function splitUnit(title: string): { name: string; unit: string } | undefined {
  const [, before, inside, after = ''] = /^(.+?) ?[([]([^()[\]]*)[)\]](.*)$/.exec(title) ?? [];
  if (before !== undefined && inside !== undefined) return { name: before + after, unit: inside };
  const [, name, unit = ''] = /^(.+?)(?:(?:[ _,/-]+in)?[ _,/-]+|(?<=\p{Ll})(?=\p{Lu}))(\p{L}+)\.?$/u.exec(title) ?? [];
  return name !== undefined && unit.length > Number(/^[bh]$/i.test(unit)) && measureOf(unit)
    ? { name, unit }
    : undefined;
}

/** What a title means by itself. Its neighbours and its cells may still show that it means something else. */
export function meaningOfTitle(given: string): TitleMeaning | undefined {
  if (given.length > 100 || given === '') return undefined;
  const title = given
    .replace(/[¹²³⁴*†]+$/, '')
    .normalize('NFKC')
    .replace(/(?<=(tion|er|ink|ent|unit|LRU))\(s\)/gi, 's');
  const own = OWN.get(title);
  if (own && !RELEASED.has(foldName(title))) return { target: own, name: title, released: false };
  const parts = splitUnit(title);
  if (RELEASED.has(foldName(title)) || !parts) return lookUp(title);
  // "Offset (bits)" is not "bit offset", but "Port (name)" is "port name", and "Signal bits" is no signal's name.
  const withUnit = lookUp(parts.name, parts.unit);
  const takesUnit =
    !['text', 'boolean'].includes(withUnit?.target.spec.kind ?? '') && measureOf(parts.unit) !== undefined;
  return (takesUnit ? withUnit : undefined) ?? lookUp(title) ?? withUnit;
}

const NOTE_WORDS =
  /^(descriptions?|desc|comments?|remarks?|notes?|revisions?|rev|version|date|author|bandwidth|bw|total|references?|ref|doc|document|requirements?|req|rationale|changes?|history|issue|accuracy|tolerance|latency|criticality|dal|ata|definition|meaning|application|connector|pin|keyword|item|row|index|number|load|approved|modified|purpose|function)$/;

/** Whether a column is one that documents commonly have, and that changes nothing on the wire. */
export function isNote(title: string): boolean {
  const words = wordsOf(title.replace(/[([].*/, '').slice(0, 200));
  const [first = '', last = ''] = [words[0], words.at(-1)];
  return (
    (NOTE_WORDS.test(first) && (first !== 'number' || words.length === 1)) ||
    (NOTE_WORDS.test(last) && !/number|index/.test(last))
  );
}

/** Words that give a column away as one that the wire or the decoding depends on. */
export const TELLING_WORDS =
  /^(scal.*|factor|gain|res|resol.*|lsb|msb|bits?|bytes?|offset|bias|address|position|words?|size|signed|sign|endian.*|order|period|rate|frequency|bag|ip|udp|vl|skew|jitter|network|bus|frag|type|coding|encoding|format|formula|conversion|equation|mask|shift|mux|multiplex.*|status|fs|fds|enabled?|active|port|direction)$/;
