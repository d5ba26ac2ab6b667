import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import type { SendSocket } from '../../link/packet-socket.js';
import { startThread } from '../../support/threads.js';
import type { EngineOrder } from './engine.js';
import { type EngineListener, ReportReader, ReportRing } from './report-ring.js';

interface EngineSetup {
  boards: number;
  macPrefix: number;
  clockOffsetUs: number;
  /** The card of each bus that has one; absent on the virtual network. */
  sendSockets?: (SendSocket | undefined)[];
}

export interface ThreadData extends EngineSetup {
  ring: SharedArrayBuffer;
  /** Counts the batches of orders, so that the thread can wait on it. */
  postedCount: Int32Array;
}

export type ThreadMessage = EngineOrder[] | 'settle' | 'stop';

/** An engine as its IOM sees it. */
export interface EngineLink {
  /** Why the thread has no real-time priority, if it has none. */
  readonly noPriority: string | undefined;
  post(order: EngineOrder): void;
  /** Resolves once every order so far has taken effect, and every frame from before has been reported, unless that takes over `mostMs`. */
  settle(mostMs?: number): Promise<void>;
  close(): Promise<void>;
}

export type StartEngine = (setup: EngineSetup, listener: EngineListener) => Promise<EngineLink>;

/** Under overload, seconds of reports may be waiting, and a client must not wait for them. */
const SETTLE_MS = 100;
/** The thread sends nothing while it takes in a batch, so a large configuration goes in many. */
const ORDERS_A_BATCH = 64;
const BATCHES_A_TURN = 16;
/** Left to itself, V8 lets this grow to 48 MB over many pushes, and each collection of it then holds up frames for longer. */
const YOUNG_HEAP_MB = 6;

/** How many plain orders take as long to cross to the thread as this one does. */
const weightOf = (order: EngineOrder): number => (order.op === 'stage' ? order.start.length : 1);

/** Runs engines on threads of their own, from the built worker script at `script`. */
export function threadedEngine(script: URL): StartEngine {
  return async (setup, listener) => {
    const ring = new ReportRing();
    const postedCount = new Int32Array(new SharedArrayBuffer(4));
    const workerData: ThreadData = { ...setup, ring: ring.memory, postedCount };
    // An error in the thread is left unhandled, and so ends the IOM: one that cannot transmit must not look well.
    const worker = startThread(script, { workerData, resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB } });
    const [noPriority] = (await once(worker, 'message')) as [string | undefined];

    const reader = new ReportReader(ring, setup.boards, listener);
    const settling: { mostMs: number; resolve: () => void }[] = [];
    worker.on('message', (news: 'reports' | 'settled') => {
      const settled = news === 'settled' ? settling.shift() : undefined;
      if (settled) void reader.catchUp(settled.mostMs).then(settled.resolve);
      else reader.wake();
    });

    const batches: { orders: EngineOrder[]; weight: number }[] = [];
    let closed = false;
    const send = (batch: ThreadMessage): void => {
      const tables = typeof batch === 'string' ? [] : batch.filter((order) => order.op === 'add-table');
      worker.postMessage(
        batch,
        tables.map(({ table }) => table.points.buffer),
      );
      Atomics.add(postedCount, 0, 1);
      Atomics.notify(postedCount, 0);
    };
    const sendOrders = (mostBatches = BATCHES_A_TURN): void => {
      for (const { orders } of batches.splice(0, mostBatches)) send(orders);
      if (batches.length > 0) setImmediate(sendOrders);
    };
    return {
      noPriority,
      post(order) {
        // Waiting a turn lets the reply to the client go first, and gathers a refresh's writes into one message.
        if (batches.length === 0) setImmediate(sendOrders);
        let batch = batches.at(-1);
        if (!batch || batch.weight >= ORDERS_A_BATCH) batches.push((batch = { orders: [], weight: 0 }));
        batch.orders.push(order);
        batch.weight += weightOf(order);
      },
      async settle(mostMs = SETTLE_MS) {
        for (let turns = batches.length / BATCHES_A_TURN; turns > 1; turns--) await turn();
        if (closed) return;
        sendOrders(Infinity);
        send('settle');
        await new Promise<void>((resolve) => settling.push({ mostMs, resolve }));
      },
      async close() {
        const exited = once(worker, 'exit');
        closed = true;
        send('stop');
        await exited;
        await reader.catchUp(Infinity);
        for (const { resolve } of settling.splice(0)) resolve();
      },
    };
  };
}
