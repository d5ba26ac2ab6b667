import { Ethernet } from '../src/core/link/ethernet.js';
import { loadLibc } from '../src/core/link/libc.js';
import { loadNative } from '../src/core/link/native.js';
import { PacketSocket } from '../src/core/link/packet-socket.js';
import { createClock } from '../src/core/support/clock.js';
import { sleep, start } from '../test/support/cli.js';
import { frame } from '../test/support/frames.js';
import { createNamespace } from '../test/support/namespace.js';
import { helper, median, show } from './measure.js';

const BURST = 20_000;

function openPcap(name) {
  const koffi = loadNative('this benchmark');
  const library = koffi.load('libpcap.so.0.8');
  const handle = library.func('void *pcap_create(const char *, void *)')(name, Buffer.alloc(256));
  for (const [setting, value] of [
    ['snaplen', 1522],
    ['immediate_mode', 1],
    ['buffer_size', 64 << 20],
  ])
    library.func(`int pcap_set_${setting}(void *, int)`)(handle, value);
  library.func('int pcap_activate(void *)')(handle);
  library.func('int pcap_setnonblock(void *, int, void *)')(handle, 1, Buffer.alloc(256));
  const inject = library.func('int pcap_inject(void *, const void *, size_t)');
  const next = library.func('int pcap_next_ex(void *, void *, void *)');
  const copy = koffi.load(null).func('void *memcpy(void *, uintptr_t, size_t)');
  const [header, data, headerBytes, frameBytes] = [
    new BigUint64Array(1),
    new BigUint64Array(1),
    Buffer.alloc(24),
    Buffer.alloc(1522),
  ];
  return {
    send: (bytes) => inject(handle, bytes, bytes.length),
    // The decoder needs the time and the bytes in JavaScript's memory, so they are part of the cost.
    receive() {
      if (next(handle, header, data) !== 1) return false;
      copy(headerBytes, header[0], 24);
      copy(frameBytes, data[0], headerBytes.readUInt32LE(16));
      return true;
    },
  };
}

/** Sends bursts each way, and times the sending and the emptying of the receive ring apart. */
export async function rawRates() {
  const libc = loadLibc();
  const bytes = frame();
  const { sendFd } = new PacketSocket(libc, 'a0');
  const ring = new Ethernet(['a1', undefined], createClock());
  let heard = 0;
  const listener = { received: () => heard++ };
  for (const { socket } of ring.cards) socket.listen();
  const [pcapOut, pcapIn] = [openPcap('b0'), openPcap('b1')];
  const ways = {
    'packet socket': [
      () => libc.send(sendFd, bytes, bytes.length, 0),
      () => {
        while (ring.reader.drain(listener, true) > 0);
      },
    ],
    libpcap: [
      () => pcapOut.send(bytes),
      () => {
        while (pcapIn.receive()) heard++;
      },
    ],
  };
  const rate = (work) => {
    const startedAt = performance.now();
    work();
    return BURST / (performance.now() - startedAt) / 1000;
  };
  const results = {};
  for (const [name, [send, drain]] of Object.entries(ways)) {
    const [sent, received] = [[], []];
    for (let round = 0; round < 15; round++) {
      heard = 0;
      sent.push(
        rate(() => {
          for (let i = 0; i < BURST; i++) send();
        }),
      );
      await sleep(20);
      received.push(rate(drain));
      if (heard !== BURST) throw new Error(`${name} received ${heard} of ${BURST}`);
    }
    results[name] = [median(sent), median(received)];
  }
  console.log(JSON.stringify(results));
}

export async function rawIo() {
  const namespace = createNamespace();
  const result = await start([...namespace.prefix, ...helper('rawRates')]).done.finally(namespace.remove);
  if (result.status !== 0) throw new Error(result.stderr);
  for (const [name, [sent, received]] of Object.entries(result.json))
    show(`${name} through koffi: send, receive`, `${sent.toFixed(2)}, ${received.toFixed(1)} M frames/s`);
}
