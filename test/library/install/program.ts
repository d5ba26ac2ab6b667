// What a user's first program does. scripts/try-installs.sh compiles it with tsc --strict against the packed package, and runs it.
import {
  AfdxError,
  captureStats,
  checkCapture,
  connect,
  decodeFrame,
  encodeFrame,
  loadConfig,
  readCapture,
  startIom,
  type MessageRecord,
} from 'afdx';

function same(seen: unknown, wanted: unknown): void {
  if (JSON.stringify(seen) !== JSON.stringify(wanted))
    throw new Error(`${JSON.stringify(seen)} is not ${JSON.stringify(wanted)}`);
}

const iom = await startIom({ configs: ['bench.xml'], record: 'bus.pcapng' });
const board = await connect({ host: iom.host, dev: 0 });
await board.send('ALT', { signals: { alt: 35000 } });
same((await board.recv('ALT', { timeoutMs: 20_000 })).signals, { alt: 35000 });
await board.send('LOG', { data: Uint8Array.of(1), count: 2, wait: true });
for await (const message of board.messages(['LOG'])) if (message.sn === 0) break;
same((await board.recv('LOG', { timeoutMs: 20_000 })).sn, 1);
same((await board.expect('ALT', { signal: ['alt>30000'], withinMs: 20_000 })).ok, true);
same(await board.recv('NONE').catch((error: unknown) => error instanceof AfdxError && error.code), 'unknown-port');
await board.close();
await iom.stop();

const messages: MessageRecord[] = [];
for await (const message of readCapture(['bus.pcapng'], { messages: true, vl: 200 })) messages.push(message);
same(
  messages.map(({ sn }) => sn),
  [0, 1],
);
same((await checkCapture(['bus.pcapng'], { config: await loadConfig('bench.xml') })).coverage.vlsSeen, 2);
same(
  (await captureStats(['bus.pcapng'])).vls.map(({ vl }) => vl),
  [100, 200],
);
const data = Uint8Array.of(7);
same(decodeFrame(encodeFrame({ vl: 100, bus: 'A', sn: 1, src: '10.1.1.1', srcPort: 1, dstPort: 2, data })).data, data);

export const mistakes = async (): Promise<unknown[]> => [
  // @ts-expect-error -- an option that does not exist
  await board.recv('ALT', { timeout: 500 }),
  // @ts-expect-error -- a code that does not exist
  (await checkCapture(['bus.pcapng'])).violations.some(({ code }) => code === 'bus-outgae'),
];
