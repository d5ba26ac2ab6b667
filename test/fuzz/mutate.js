const EDGES = [
  0, 1, 2, 7, 8, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xffff, 0x10000, 0x7fffffff, 0x80000000, 0xfffffff0,
  0xffffffff,
];
const TOKENS = [
  '"',
  "'",
  '<',
  '>',
  '/>',
  '&',
  '&#0;',
  '\n',
  '\r',
  ',',
  ';',
  '\t',
  '=',
  '-',
  '.',
  '0x',
  '1e999',
  '-1',
  '65536',
  '9'.repeat(30),
  'NaN',
  'null',
  '[]',
  '{}',
  '""',
  '__proto__',
  'constructor',
  '\ufeff',
  '😀',
  '\x1b[2J',
  '<![CDATA[',
  '<!--',
  'write',
  'read',
  'Sampling',
  'ICMP',
].map((token) => Buffer.from(token));

/** A few random edits of one of `seeds`. */
export function mutate(seeds, random) {
  const below = (limit) => Math.floor(random() * limit);
  const pick = (list) => list[below(list.length)];
  let bytes = Buffer.from(pick(seeds));
  for (let edits = 1 + below(1 + below(8)); edits > 0; edits--) {
    const at = below(bytes.length + 1);
    const span = below(1 + below(64));
    const splice = (insert, remove) =>
      (bytes = Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + remove)]));
    const edge = Buffer.alloc(4);
    edge.writeUInt32LE(pick(EDGES));
    const narrow = edge.subarray(0, pick([1, 2, 4]));
    const other = pick(seeds);
    const from = below(other.length);
    pick([
      () => (bytes[at] ^= 1 << below(8)),
      () => (bytes[at] = below(256)),
      () => (bytes[at] += pick([-1, 1])),
      () => (random() < 0.5 ? narrow.reverse() : narrow).copy(bytes, at),
      () => splice(pick(TOKENS), below(4)),
      () => splice(Buffer.alloc(0), span),
      () => splice(other.subarray(from, from + span), pick([0, span])),
      () =>
        (bytes = Buffer.from(
          bytes.toString('latin1').replace(/\d+/g, (digits) => (random() < 0.03 ? pick([...EDGES, -1, 0.5]) : digits)),
          'latin1',
        )),
      () => random() < 0.2 && (bytes = bytes.subarray(0, at)),
    ])();
  }
  return bytes;
}
