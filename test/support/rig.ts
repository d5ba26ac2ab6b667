import type { Feed, SendRequest } from '../../src/core/board/board.js';
import { LoadedConfiguration } from '../../src/core/board/loaded-configuration.js';
import type { ReadOptions } from '../../src/core/board/schemas.js';
import { Engine, type EngineOrder, type EngineReports } from '../../src/core/board/software/engine.js';
import { Network } from '../../src/core/board/software/network.js';
import { SoftwareBoard } from '../../src/core/board/software/software-board.js';
import type { Direction } from '../../src/core/config/model.js';
import { HandleSource } from '../../src/core/end-system/handles.js';
import { Message } from '../../src/core/end-system/message.js';
import type { Bus } from '../../src/core/frame/addresses.js';
import { type Datagram, dataOf } from '../../src/core/frame/datagram.js';
import type { Ethernet } from '../../src/core/link/ethernet.js';
import { LiveFrame } from '../../src/core/link/live-frame.js';
import { BUSES, type BusName, frame, type FrameFields } from './frames.js';
import { itemAt } from './present.js';
import { configOf, port, vl, xml } from './xml.js';

export const PREFIX = 0x03000000;
/** A multiple of the longest BAG, so that time 0 is the start of bin 0. */
const ORIGIN_US = 1.28e15;

export const payload = (message: Datagram) => Buffer.from(dataOf(message));
export const hexOf = (message: Datagram) => payload(message).toString('hex');

interface SentFrame {
  us: number;
  bus: BusName;
  vl: number;
  sn: number;
  bytes: Buffer;
}

/** Software boards on a virtual network in virtual time, with a configuration for each. */
export async function createRig(...configs: string[]) {
  let nowUs = ORIGIN_US;
  const clock = () => nowUs;
  const network = new Network(PREFIX, clock);
  const boards = configs.map((_, dev) => new SoftwareBoard(dev, network));
  const sent: SentFrame[] = [];
  const orders: EngineOrder[] = [];
  const held: (() => void)[] = [];
  const report = (deliver: () => void): void => {
    if (rig.holdsReports) held.push(deliver);
    else deliver();
  };
  const reports: EngineReports = {
    frame(board, bus, bytes, start, length, ...rest) {
      const copy = Buffer.from(bytes.subarray(start, start + length));
      const [id, sn] = [length < 6 ? -1 : copy.readUInt16BE(4), copy.at(-1) ?? -1];
      sent.push({ us: nowUs - ORIGIN_US, bus: itemAt(BUSES, bus), vl: id, sn, bytes: copy });
      if (rig.overloaded) report(() => network.unreported(board, bus, { frames: 1, bytes: length }));
      else report(() => network.frame(board, bus, copy, 0, length, ...rest));
    },
    done: (...args) => report(() => network.done(...args)),
    missed: (...args) => report(() => network.missed(...args)),
  };
  const down: BusName[] = [];
  const engine: Engine = new Engine(
    boards.length,
    PREFIX,
    (bus) => !rig.down.includes(itemAt(BUSES, bus)),
    reports,
    clock,
  );
  network.boards.push(...boards);
  const obey = () => orders.splice(0).forEach((order) => engine.apply(order));
  network.engine = {
    noPriority: 'it has no thread',
    settle() {
      obey();
      return Promise.resolve();
    },
    post: (order) => orders.push(order),
    close: () => Promise.resolve(),
  };

  const handle = async (name: string, direction: Direction, board: SoftwareBoard) =>
    itemAt(await board.ports({ names: [name], direction }), 0).handle;
  const rig = {
    boards,
    network,
    engine,
    sent,
    /** The buses whose cable is out. */
    down,
    /** While set, frames are sent and not reported, as when the report ring is full. */
    overloaded: false,
    /** While set, reports wait for `releaseReports`, as they do in the ring. */
    holdsReports: false,
    releaseReports() {
      rig.holdsReports = false;
      for (const deliver of held.splice(0)) deliver();
    },
    board: boards[0],
    /** The handle of a port of the first board. */
    handle: (name: string, direction: Direction) => handle(name, direction, itemAt(boards, 0)),
    /** The status of a port of the first board. */
    status: async (name: string, direction: Direction) =>
      (await itemAt(boards, 0).status({ names: [name], direction }))[0],
    onA: () => sent.filter(({ bus }) => bus === 'A'),
    /** Lets time pass, with the transmitter running. */
    run(ms: number) {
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
    stall(ms: number) {
      obey();
      nowUs += ms * 1000;
    },
    /** Puts a frame on a bus, given as bytes or as the fields of frames.ts. */
    inject(fields: Buffer | FrameFields, bus = (Buffer.isBuffer(fields) ? undefined : fields.bus) ?? 'A', flags = 4) {
      const bytes = Buffer.isBuffer(fields) ? fields : frame(fields);
      network.frame(0, bus === 'A' ? 0 : 1, bytes, 0, bytes.length, nowUs, NaN, flags);
    },
    send: async (
      name: string,
      data: string | Uint8Array | number[],
      extra?: Partial<SendRequest>,
      board = itemAt(boards, 0),
    ) => board.send({ handle: await handle(name, 'write', board), data: Buffer.from(data), waitMs: 0, ...extra }),
    open: async (options?: Partial<ReadOptions>, board = itemAt(boards, -1)) =>
      board.read({ handles: (await board.ports({ direction: 'read' })).map((one) => one.handle), ...options }),
    /** Everything that the last board's read ports hold. */
    async take(): Promise<Message[]> {
      const feed = await rig.open();
      const all = await drain(feed);
      await feed.close(true);
      return all;
    },
    /** The counters of the last board that are not zero, as "A.name", less those that any frame moves. */
    async counters(board = itemAt(boards, -1)) {
      const stats = await board.stats(false);
      const entries = BUSES.flatMap((bus) =>
        Object.entries(stats[bus]).map(([name, value]) => [`${bus}.${name}`, value] as const),
      );
      return Object.fromEntries(entries.filter(([name, value]) => value > 0 && !/pkts_|bytes_/.test(name)));
    },
  };
  for (const [dev, text] of configs.entries())
    await itemAt(boards, dev).configure(configOf(text), { enable: true, speedMbps: 100 });
  return rig;
}

export async function drain<T>(feed: Feed<T>) {
  const all: T[] = [];
  for (let batch; (batch = await feed.next(Infinity, 0)).items.length > 0;) all.push(...batch.items);
  return all;
}

/** What a promise holds once all that needs no timer has happened: its value, its error's code, or 'pending'. */
export async function outcomeOf(promise: Promise<unknown>) {
  let outcome: unknown = 'pending';
  promise.then(
    (value) => (outcome = value),
    (error: unknown) => (outcome = (error as { code?: unknown }).code ?? error),
  );
  for (let i = 0; i < 50; i++) await Promise.resolve();
  return outcome;
}

/** A board on made-up network cards, with no transmitter. `time.us` is its clock. */
export function boardOnCards(names: (string | undefined)[] = ['cardA', 'cardB']) {
  const time = { us: 1_000_000 };
  const cards = {
    checks: 0,
    sinceUs: names.map((name) => (name ? 0 : Infinity)),
    check(): void {
      cards.checks++;
    },
    link: (bus: Bus): ReturnType<Ethernet['link']> => ({ up: cards.sinceUs[bus] !== Infinity, interface: names[bus] }),
    upSinceUs: (bus: Bus): number => cards.sinceUs[bus] ?? Infinity,
  };
  // A board asks no more of its cards than this.
  const ethernet: Pick<Ethernet, 'check' | 'link' | 'upSinceUs'> = cards;
  const network = new Network(PREFIX, () => time.us, ethernet as Ethernet);
  const board = new SoftwareBoard(0, network);
  network.boards.push(board);
  const load = (text: string, enable = true) => board.configure(configOf(text), { enable, speedMbps: 100 });
  return { board, network, cards, time, load };
}

/** A frame as a card or a replay gives it. */
export const liveFrame = (bytes: Uint8Array, values?: Partial<LiveFrame>) =>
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
      (sn: number, size = 1, timeUs = time.us) =>
        loaded.buffer(handle).store(Object.assign(new Message(), { handle, sn, size, timeUs })),
  );
  const open = (options?: Partial<ReadOptions>) => loaded.read({ handles, ...options });
  async function take() {
    const feed = open();
    const all = await drain(feed);
    await feed.close(true);
    return all;
  }
  return { loaded, time, queue, second, sample, open, take };
}
