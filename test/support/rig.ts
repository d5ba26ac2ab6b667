import { LoadedConfiguration } from '../../src/core/board/loaded-configuration.js';
import { Engine } from '../../src/core/board/software/engine.js';
import { Network } from '../../src/core/board/software/network.js';
import { SoftwareBoard } from '../../src/core/board/software/software-board.js';
import { HandleSource } from '../../src/core/end-system/handles.js';
import { Message } from '../../src/core/end-system/message.js';
import { dataOf } from '../../src/core/frame/datagram.js';
import { LiveFrame } from '../../src/core/link/live-frame.js';
import { frame } from './frames.js';
import { configOf, port, vl, xml } from './xml.js';

export const PREFIX = 0x03000000;
/** A multiple of the longest BAG, so that time 0 is the start of bin 0. */
const ORIGIN_US = 1.28e15;

export const payload = (message) => Buffer.from(dataOf(message));
export const hexOf = (message) => payload(message).toString('hex');

/** Software boards on a virtual network in virtual time, with a configuration for each. */
export async function createRig(...configs) {
  let nowUs = ORIGIN_US;
  const clock = () => nowUs;
  const network = new Network(PREFIX, clock);
  const boards = configs.map((_, dev) => new SoftwareBoard(dev, network));
  const sent = [];
  const orders = [];
  const held = [];
  const report = (name, ...args) => (rig.holdsReports ? held.push([name, args]) : network[name](...args));
  const reports = {
    frame(board, bus, bytes, start, length, ...rest) {
      const copy = Buffer.from(bytes.subarray(start, start + length));
      sent.push({ us: nowUs - ORIGIN_US, bus: 'AB'[bus], vl: copy[4] * 256 + copy[5], sn: copy.at(-1), bytes: copy });
      if (rig.overloaded) report('unreported', board, bus, { frames: 1, bytes: length });
      else report('frame', board, bus, copy, 0, length, ...rest);
    },
    done: (...args) => report('done', ...args),
    missed: (...args) => report('missed', ...args),
  };
  const engine = new Engine(boards.length, PREFIX, (bus) => !rig.down.includes('AB'[bus]), reports, clock);
  network.boards.push(...boards);
  const obey = () => orders.splice(0).forEach((order) => engine.apply(order));
  network.engine = { noPriority: 'it has no thread', settle: async () => obey(), post: (order) => orders.push(order) };

  const handle = async (name, direction, board) => (await board.ports({ names: [name], direction }))[0].handle;
  const rig = {
    boards,
    network,
    engine,
    sent,
    /** The buses whose cable is out. */
    down: [],
    /** While set, frames are sent and not reported, as when the report ring is full. */
    overloaded: false,
    /** While set, reports wait for `releaseReports`, as they do in the ring. */
    holdsReports: false,
    releaseReports() {
      rig.holdsReports = false;
      for (const [name, args] of held.splice(0)) network[name](...args);
    },
    board: boards[0],
    /** The handle of a port of the first board. */
    handle: (name, direction) => handle(name, direction, boards[0]),
    /** The status of a port of the first board. */
    status: async (name, direction) => (await boards[0].status({ names: [name], direction }))[0],
    onA: () => sent.filter(({ bus }) => bus === 'A'),
    /** Lets time pass, with the transmitter running. */
    run(ms) {
      const endUs = nowUs + ms * 1000;
      for (;;) {
        obey();
        const dueUs = engine.run();
        if (orders.length > 0) continue;
        if (dueUs >= endUs) break;
        nowUs = Math.max(nowUs, dueUs);
      }
      nowUs = endUs;
    },
    /** Lets time pass as if the transmit thread had not been scheduled. */
    stall(ms) {
      obey();
      nowUs += ms * 1000;
    },
    /** Puts a frame on a bus, given as bytes or as the fields of frames.js. */
    inject(fields, bus = fields.bus ?? 'A', flags = 4) {
      const bytes = Buffer.isBuffer(fields) ? fields : frame(fields);
      network.frame(0, 'AB'.indexOf(bus), bytes, 0, bytes.length, nowUs, NaN, flags);
    },
    send: async (name, data, extra, board = boards[0]) =>
      board.send({ handle: await handle(name, 'write', board), data: Buffer.from(data), waitMs: 0, ...extra }),
    open: async (options, board = boards.at(-1)) =>
      board.read({ handles: (await board.ports({ direction: 'read' })).map((one) => one.handle), ...options }),
    /** Everything that the last board's read ports hold. */
    async take() {
      const feed = await rig.open();
      const all = await drain(feed);
      await feed.close(true);
      return all;
    },
    /** The counters of the last board that are not zero, as "A.name", less those that any frame moves. */
    async counters(board = boards.at(-1)) {
      const stats = await board.stats(false);
      const entries = ['A', 'B'].flatMap((bus) =>
        Object.entries(stats[bus]).map(([name, value]) => [`${bus}.${name}`, value]),
      );
      return Object.fromEntries(entries.filter(([name, value]) => value > 0 && !/pkts_|bytes_/.test(name)));
    },
  };
  for (const [dev, text] of configs.entries())
    await boards[dev].configure(configOf(text), { enable: true, speedMbps: 100 });
  return rig;
}

export async function drain(feed) {
  const all = [];
  for (let batch; (batch = await feed.next(Infinity, 0)).items.length > 0;) all.push(...batch.items);
  return all;
}

/** What a promise holds once all that needs no timer has happened: its value, its error's code, or 'pending'. */
export async function outcomeOf(promise) {
  let outcome = 'pending';
  promise.then(
    (value) => (outcome = value),
    (error) => (outcome = error.code ?? error),
  );
  for (let i = 0; i < 50; i++) await undefined;
  return outcome;
}

/** A board on made-up network cards, with no transmitter. `time.us` is its clock. */
export function boardOnCards(names = ['cardA', 'cardB']) {
  const time = { us: 1_000_000 };
  const cards = {
    checks: 0,
    sinceUs: names.map((name) => (name ? 0 : Infinity)),
    check: () => cards.checks++,
    link: (bus) => ({ up: cards.sinceUs[bus] !== Infinity, interface: names[bus] }),
    upSinceUs: (bus) => cards.sinceUs[bus],
  };
  const network = new Network(PREFIX, () => time.us, cards);
  const board = new SoftwareBoard(0, network);
  network.boards.push(board);
  const load = (text, enable = true) => board.configure(configOf(text), { enable, speedMbps: 100 });
  return { board, network, cards, time, load };
}

/** A frame as a card or a replay gives it. */
export const liveFrame = (bytes, values) =>
  Object.assign(new LiveFrame(), { bytes, captured: bytes.length, length: bytes.length, timeUs: 0 }, values);

/** Two queuing ports, the first four deep, and a sampling port. Each function stores a message in one of them. */
export function readPorts() {
  const text = xml(
    vl({}, port({ depth: 4 }), port({ dest_port: 1 }), port({ dest_port: 2, port_type: 'Sampling', d_size: 1 })),
  );
  const time = { us: 1_000_000 };
  const loaded = new LoadedConfiguration(configOf(text), new HandleSource(), () => time.us);
  loaded.table.buses = 3;
  const handles = loaded.table.ports.map(({ handle }) => handle);
  const [queue, second, sample] = handles.map(
    (handle) =>
      (sn, size = 1, timeUs = time.us) =>
        loaded.buffer(handle).store(Object.assign(new Message(), { handle, sn, size, timeUs })),
  );
  const open = (options) => loaded.read({ handles, ...options });
  async function take() {
    const feed = open();
    const all = await drain(feed);
    await feed.close(true);
    return all;
  }
  return { loaded, time, queue, second, sample, open, take };
}
