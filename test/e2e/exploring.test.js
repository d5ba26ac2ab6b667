import { afterAll, expect, test } from 'vitest';
import { afdx, scratchFolder } from '../support/cli.js';
import { both, fragments, hex, pcap } from '../support/frames.js';
import { port, signal, vl, xml } from '../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

const PAYLOADS = ['0001 4142', '0001 4142', '0102 4142', '0102 4142 ff', '0102 4142 ff'];
const capture = scratch.write(
  'flows.pcap',
  pcap(both(PAYLOADS.flatMap((data) => [{ data: hex(data) }, { dstPort: 1, data: hex('0300') }]))),
);
const N = signal({ name: 'n', type: 'uint16', offset: 0 });
const config = scratch.write('flows.xml', xml(vl({}, port({ name: 'P' }, N), port({ name: 'Q', dest_port: 1 }, N))));
const decode = (flags) => afdx(`pcap decode ${capture} ${flags}`);

test('--changes compares each flow with itself, and marks the bytes', async () => {
  expect((await decode('--changes --json')).lines.map(({ data, changed }) => [data, changed])).toEqual([
    ['00014142', undefined],
    ['0300', undefined],
    ['01024142', [0, 1]],
    ['01024142ff', [4]],
  ]);
  expect((await decode('--changes')).stdout.match(/\S+$/gm)).toEqual([
    '00014142',
    '0300',
    '[0102]4142',
    '01024142[ff]',
  ]);
  expect((await decode('--changes --bus B --json')).lines.map(({ bus }) => bus).join('')).toBe('BBBB');
  expect((await decode('--changes --csv')).stdout.match(/[^,\n]*\n/g)).toEqual([
    'changed\n',
    '\n',
    '\n',
    '0 1\n',
    '4\n',
  ]);
  expect((await decode('--changes --dump --dst-port 3000 --to 5ms')).stdout).toMatch(
    /4 B\n +0 {2}01\*02\*41 42 +\.\.AB\n$/,
  );
});

test('--where takes a signal of any port, of one port, or a guess', async () => {
  const sizes = async (flags) => (await decode(`--messages --json ${flags}`)).lines.map(({ size }) => size).join('');
  expect(await sizes(`--config ${config} --where n>1`)).toBe('22425252');
  expect(await sizes(`--config ${config} --where P.n>1`)).toBe('455');
  expect(await sizes('--signal x:uint8@0,bit=1,bits=1,scale=0.5 --where x==0.5')).toBe('22222');
  expect((await decode('--signal t:char@2,size=2 --count 1 --json')).json.signals).toEqual({ t: 'AB' });
});

test.each([
  ['--where n>1', /give --config/],
  [`--config ${config} --where m>1`, /a signal "m"/],
  ['--signal x:flaot32@0', /float32/],
  ['--signal x:bool@0', /needs a bit/],
  ['--signal x:uint8@0,bit=7,bits=2', /outside its word/],
  ['--dump --json', /more than one output format/],
])('%s is refused', async (flags, cause) => {
  const { status, stderr } = await decode(flags);
  expect([status, stderr]).toEqual([2, expect.stringMatching(cause)]);
});

test('a condition that cannot see into fragments says so', async () => {
  const file = scratch.write('fragments.pcap', pcap(both(fragments(Buffer.alloc(100, 1), 64))));
  const flags = '--signal x:uint8@90 --where x==1 --json';
  expect((await afdx.ok(`pcap decode ${file} ${flags}`)).stderr).toContain('fragment');
  expect((await afdx.ok(`pcap decode ${file} ${flags} --messages`)).json.size).toBe(100);
});
