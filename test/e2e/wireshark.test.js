import { execFileSync } from 'node:child_process';
import { afterAll, expect, test } from 'vitest';
import { SIGNAL_TYPES } from '../../src/core/signals/types.js';
import { seededRandom } from '../../src/core/support/random.js';
import { afdx, scratchFolder } from '../support/cli.js';
import { both, fragments, pcap, withFcs } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { port, range, signal, vl, xml } from '../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

async function tshark(config, packets, fields) {
  const [configPath, capture] = [scratch.write('config.xml', config), scratch.write('frames.pcap', pcap(packets))];
  await afdx.ok(`config convert ${configPath} --to wireshark -o ${scratch.path('afdx.lua')}`);
  const flags = [
    '-X',
    `lua_script:${scratch.path('afdx.lua')}`,
    '-T',
    'json',
    ...[...fields, '_ws.lua.error'].flatMap((field) => ['-e', field]),
  ];
  const layers = JSON.parse(
    execFileSync('tshark', ['-r', capture, ...flags], { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1e8 }),
  ).map((one) => one._source.layers);
  expect(layers).not.toHaveLength(0);
  expect(layers.filter((one) => '_ws.lua.error' in one)).toEqual([]);
  return {
    theirs: layers.map((one) => fields.map((field) => one[field]?.[0])),
    ours: (await afdx.ok(`pcap decode ${capture} --config ${configPath} --json`)).lines,
  };
}

const SIGNALS = SIGNAL_TYPES.flatMap((type) => {
  if (type === 'bool') return { name: type, type, bit: 13 };
  if (!/\d/.test(type)) return { name: type, type, size: 4 };
  const field = { bit: 1, bits: Number(/\d+/.exec(type)) - 3 };
  return [
    { name: type, type },
    { name: `${type}_scaled`, type, scale: 0.1, bias: -40 },
    ...(type.startsWith('float') ? [] : [{ name: `${type}_field`, type, ...field, values: '1=ONE' }]),
  ];
}).map((one, i) => ({ ...one, offset: 8 + 8 * i, status: i % 4 }));

function payload(random, kind) {
  const draws = [
    () => random() * 256,
    () => 0x11 * Math.floor(random() * 10),
    () => 0xff,
    () => random() * 2,
    () => 0x41 + random() * 26,
  ];
  const data = Buffer.alloc(8 + 8 * SIGNALS.length).map(draws[kind]);
  data.set([0, 3, 0x30, 5]);
  if (kind === 4) data.set([0, 3, 0xc3, 0xa9], SIGNALS.find(({ type }) => type === 'string').offset);
  return data;
}

/** tshark shows 15 digits of a float, and may round the last the other way. */
function isSame({ type, scale }, ours, theirs) {
  if (ours === undefined || theirs === undefined) return ours === theirs;
  if (!scale && !/float|bool/.test(type))
    return String(ours) === (type === 'opaque' ? theirs.replaceAll(':', '') : theirs);
  const [a, b] = [ours, { inf: Infinity, '-inf': -Infinity, True: 1, False: 0 }[theirs] ?? theirs].map(Number);
  return Object.is(a, b) || Math.abs(a - b) <= 1e-14 * Math.abs(a);
}

test.skipIf(lacks('tshark'))('tshark gives our value and status for every type of signal', async () => {
  const random = seededRandom(1);
  const packets = both(range(40, (i) => ({ data: payload(random, i % 5).subarray(0, i === 39 ? 50 : undefined) })));
  const fields = SIGNALS.flatMap(({ name }) => [`afdx.signal.air.${name}`, `afdx.status.air.${name}`]);
  const config = xml(vl({ LMax: 1518 }, port({ name: 'AIR', d_size: 700 }, ...SIGNALS.map(signal))));
  const { theirs, ours } = await tshark(config, packets, fields);
  const differences = ours.flatMap(({ signals, signalStatus }, row) =>
    SIGNALS.flatMap((one, i) => {
      const [value, status] = theirs[row].slice(2 * i);
      return isSame(one, signals[one.name], value) && status === signalStatus[one.name]
        ? []
        : `${one.name}: ${value}, ${status}`;
    }),
  );
  expect([ours.length, differences]).toEqual([80, []]);
});

test.skipIf(lacks('tshark'))('names stay text, and an FCS or fragments change nothing', async () => {
  const name = '"]] os.exit(3) --\\ é%s';
  const signals = ['a b', 'A-B'].map((own, i) =>
    signal({ name: own, type: 'uint8', offset: 99 * i, unit: '&quot;..x' }),
  );
  const config = xml(vl({ frag_en: 'yes' }, port({ name: name.replace('"', '&quot;'), d_size: 200 }, ...signals)));
  const data = Buffer.from(range(100));
  const packets = both([{ data }, { vl: 7 }, ...fragments(data, 64)]).filter(({ bus }, i) => bus === 'A' || i < 4);
  const prefix = 'afdx.signal.____os_exit_3________s';
  const fields = ['afdx.vl', 'afdx.bus', 'afdx.sn', 'afdx.port', `${prefix}.a_b`, `${prefix}.a_b_2`];
  const { theirs } = await tshark(
    config,
    packets.map((one, i) => ({ ...one, bytes: i % 2 ? withFcs(one.bytes) : one.bytes })),
    fields,
  );
  expect(theirs.map((row) => row.join('|'))).toEqual([
    `100|A|1|${name}|0|99`,
    `100|B|1|${name}|0|99`,
    '7|A|2|||',
    '7|B|2|||',
    '100|A|3|||',
    `100|A|4|${name}|0|99`,
  ]);
});
