import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { parseDurationMs, parseHex } from '../../../src/core/support/values.js';
import { readRecords, toOutgoing } from '../../../src/core/operations/input-records.js';

const PORT = { port: 'é', handle: 1, signals: [{ name: 'n', type: 'uint64', offset: 0 }] };
const CLEAN = '{"port":"é","data":"01"}\n{"port":"é","signals":{"n":"2"}}\n';

async function read(bytes, size = 1) {
  const whole = Buffer.from(bytes);
  const chunks = Array.from({ length: Math.ceil(whole.length / size) }, (_, i) =>
    whole.subarray(i * size, (i + 1) * size),
  );
  const results = [];
  for await (const record of readRecords(Readable.from(chunks)))
    results.push([record.port, Buffer.from(toOutgoing(record, PORT).data).toString('hex')]);
  return results;
}

test.each([
  ['clean', CLEAN],
  ['with no last line end', CLEAN.trim()],
  ['with a mark, CRLF and blank lines', `\ufeff${CLEAN.replaceAll('\n', '\r\n \r\n')}\x1a`],
  ['with CR alone', CLEAN.replaceAll('\n', '\r')],
  ['in UTF-16, as PowerShell writes it', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
])('JSON lines %s', async (_, bytes) => {
  expect(await read(bytes)).toEqual([
    ['é', '01'],
    ['é', '0000000000000002'],
  ]);
});

test.each([
  ['\r\n\r\n{"port":', 'line 3 is not JSON'],
  ['[1]', 'line 1 is not a JSON object'],
  ['{"data":"01"}', 'no "port"'],
  ['{"port":"é"}', 'neither "data" nor "signals"'],
  ['{"port":"é","data":10}', 'not a string of hex'],
  ['{"port":"é","signals":{"n":9007199254740993}}', 'too large for a JSON number'],
  [Buffer.from(CLEAN, 'latin1'), 'not UTF-8'],
])('%s is refused', async (bytes, cause) => {
  await expect(read(bytes)).rejects.toThrow(cause);
});

test('an endless line is refused', async () => {
  await expect(read('x'.repeat(3 << 20), 65_536)).rejects.toThrow('longer than 1 MB');
});

test('hex and durations are read as people type them, and never guessed at', () => {
  for (const text of ['01ff', '0x01FF', '01:ff', ' 0x01 0xFF\n']) expect([...parseHex(text)]).toEqual([1, 255]);
  for (const text of ['1ff', '1 ff 1', '0g', '0x']) expect(() => parseHex(text)).toThrow('hex');
  expect(['250us', '32ms', '1.5s', '5m'].map(parseDurationMs)).toEqual([0.25, 32, 1500, 300_000]);
  for (const text of ['5', '-1s', 's']) expect(() => parseDurationMs(text)).toThrow('not a duration');
});
