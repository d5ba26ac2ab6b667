import { setImmediate as turn } from 'node:timers/promises';
import { parseConfiguration } from '../../config/load.js';
import { orRefuse } from '../../config/validation/validate.js';
import { BUSES, multicastIp, unicastIp } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { FrameEncoder } from '../../frame/encode.js';
import { nextSn } from '../../frame/sequence.js';
import { MAX_FRAME } from '../../frame/sizes.js';
import { ReceiveRing, RingReader } from '../../link/receive-ring.js';
import { WallClock } from '../../link/wall-clock.js';
import { Network } from './network.js';
import { SoftwareBoard } from './software-board.js';

const VLS = 32;
const ROUNDS = 1600;
/** Each lot of rounds has a board of its own, so that the code for a VL's first frames is compiled too. */
const ROUNDS_A_BOARD = 400;
const SIZES = [17, 17, 17, 100, 600];

const CONFIGURATION = `<configuration>${Array.from({ length: VLS }, (_, id) => {
  const type = id % 4 === 0 ? 'port_type="Queuing"' : 'port_type="Sampling" d_size="600"';
  const source = id % 2 === 0 ? 'src_ip_address="10.1.1.1" src_port="1"' : '';
  const timing = id % 3 === 0 ? 'bag="128" skew_max="5"' : '';
  return `<VL vlid="${id}" direction="read" ${timing}><port ${type} ${source} dest_port="2"/></VL>`;
}).join('')}</configuration>`;

/**
 * Runs made-up traffic through the whole of reception, on a board that nothing else can see. V8 compiles code only once it
 * has run for a while, and until then it is too slow for two full buses.
 */
export async function warmUpReception(macPrefix: number, clock: () => number): Promise<void> {
  const config = orRefuse(parseConfiguration(Buffer.from(CONFIGURATION), ''));
  const encoder = new FrameEncoder(macPrefix);
  const data = new Uint8Array(Math.max(...SIZES));
  const rings = BUSES.map((bus) => ReceiveRing.inMemory(bus));
  const reader = new RingReader(rings, clock, new WallClock(clock, clock));
  const network = new Network(macPrefix, clock);
  const board = new SoftwareBoard(0, network);
  network.boards.push(board);
  for (let round = 0, sn = 0; round < ROUNDS; round++, sn = nextSn(sn)) {
    if (round % ROUNDS_A_BOARD === 0) {
      await board.configure(config, { enable: true, speedMbps: 100, validated: true });
      sn = (round / ROUNDS_A_BOARD) % 2;
    }
    for (let id = 0; id < VLS; id++) {
      const to = { src: unicastIp(0x0101, 1), dst: multicastIp(id), srcPort: 1, dstPort: 2, echoType: UNKNOWN };
      const length = encoder.encode(id, MAX_FRAME, to, data.subarray(0, SIZES[id % SIZES.length]), 0, round, sn);
      for (const ring of rings) {
        // Either bus may lead, by several rounds, and now and then one loses a frame.
        const lagUs = ring.bus === id % 2 ? 0 : (round % 7) * 40;
        encoder.setBus(ring.bus);
        if ((round + 50 * ring.bus) % 101 !== id) ring.put(encoder.bytes, length, clock() - 5000 + lagUs);
      }
      if (id % 11 === 0 && round % 8 === 0) reader.drain(network, false);
    }
    if (round % 4 === 3) reader.drain(network, round % 64 === 3);
    // The compiler works on another thread, and its results are taken up between turns.
    if (round % 100 === 0) await turn();
  }
}
