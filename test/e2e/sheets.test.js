import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useBench } from '../support/bench.js';
import { afdx as offline } from '../support/cli.js';

const { bench, scratch } = useBench();

test("a workbook's signals are set, received, expected and decoded", async () => {
  const recording = scratch.path('run.pcapng');
  const { afdx, stop } = await bench('fixtures/signals.xlsx', ['--record', recording]);
  await afdx.ok(['send', 'GEAR', '--set', 'Trim (°)=-1', '--set', 'WOW=GROUND', '--wait']);
  // DOWN is 01 in the top bits, and -16 steps are ff0 in the twelve below them.
  expect((await afdx.ok('recv GEAR --json')).json).toMatchObject({
    data: '7fc003001182500000000000000000000000000080000000',
    signals: { 'Gear lever': 1, 'Trim (°)': -1, Frequency: 118.25, WOW: true },
    signalLabels: { 'Gear lever': 'DOWN', WOW: 'GROUND' },
  });
  await afdx.ok(['expect', 'GEAR', '--signal', 'Gear lever==DOWN', '--within', '20s']);
  expect(await afdx(['send', 'GEAR', '--set', 'Trim (°)=31'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('from -30 to 30'),
  });
  await afdx.ok('vmap run --jsonl', { input: '{"port":"GEAR","signals":{"Brake[0]":8}}\n' });
  await afdx.ok(['expect', 'GEAR', '--signal', 'Brake[0]==8', '--signal', 'Trim (°)==-1', '--within', '20s']);
  await afdx.ok('send GEAR --hex 1ffc03 --wait');
  await stop();

  const decode = async (flags) =>
    (await offline.ok(`pcap decode ${recording} --config fixtures/signals.xlsx --messages ${flags}`)).stdout
      .trim()
      .split('\n');
  expect(JSON.parse((await decode('--json')).at(-1)).outOfRange).toEqual(['Trim (°)']);
  const long = await decode('--csv --long');
  expect(long[0]).toBe('time,port,vl,bus,sn,problems,signal,value,unit,label,status,outOfRange');
  expect(long[1]).toMatch(/,GEAR,300,A,0,,Gear lever,1,,DOWN,,false$/);
  expect((await decode('--csv --spreadsheet'))[1]).toContain(',0x7fc003');
});

test('validate shows what it read, and the commands that keep warnings to themselves still show doubts', async () => {
  const path = scratch.write('network.csv', 'Network ICD\nVL,From,To,BAG,Takt,Notes\n100,ADC,FCU,8,4,x\n');
  const { stdout } = await offline.ok(`config validate ${path} --around FCU`);
  expect(stdout).toMatch(/B +From +source_unit/);
  expect(stdout).toContain('skipped: E "Takt", F "Notes"');
  expect((await offline.ok(`config validate ${path} --as FCU --json`)).json.readings[0].skipped).toMatchObject([
    { rows: [1] },
  ]);
  expect((await offline.ok(`pcap decode fixtures/recording.pcapng --config ${path} --as FCU`)).stderr).toContain(
    '"Takt" is ignored',
  );
  expect((await offline('pcap decode fixtures/recording.pcapng --as FCU')).status).toBe(2);
});

test('a workbook is written, and never changed in place', async () => {
  const path = scratch.path('bench.xlsx');
  await offline.ok(`config init ${path}`);
  const before = readFileSync(path);
  expect((await offline(`config add-vl --file ${path} --vl 7 --direction read`)).stderr).toContain(
    'in your spreadsheet',
  );
  expect(readFileSync(path)).toEqual(before);
  const { bytes } = await offline.ok(`config convert ${path} --to xlsx`);
  expect((await offline.ok('config validate -', { input: bytes })).stdout).toContain('valid (4 VLs, 4 ports)');
});
