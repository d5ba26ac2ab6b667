import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type Bus, BUSES } from '../../frame/addresses.js';
import type { EngineOrder, EngineReports } from './engine.js';
import { ReportRing } from './report-ring.js';

export interface EngineSetup {
  boards: number;
  macPrefix: number;
  clockOffsetUs: number;
  /** The packet socket of each bus, or -1; absent on the virtual network. */
  sendFds?: number[];
}

export interface ThreadData extends EngineSetup {
  ring: SharedArrayBuffer;
  /** Counts the batches of orders, so that the thread can wait on it. */
  bell: Int32Array;
}

export type Batch = EngineOrder[] | 'settle' | 'stop';

/** An engine as its IOM sees it. */
export interface EngineLink {
  readonly realtime: boolean;
  post(order: EngineOrder): void;
  /** Resolves once every order so far has taken effect, and every frame from before has been reported. */
  settle(): Promise<void>;
  close(): Promise<void>;
}

export type EngineListener = EngineReports & { overrun(bus: Bus, frames: number): void };
export type StartEngine = (setup: EngineSetup, listener: EngineListener) => Promise<EngineLink>;

const REPORTS_A_TURN = 4096;

/** Runs engines on threads of their own, from the built worker script at `script`. */
export function threadedEngine(script: URL): StartEngine {
  return async (setup, listener) => {
    const ring = new ReportRing();
    const bell = new Int32Array(new SharedArrayBuffer(4));
    const workerData: ThreadData = { ...setup, ring: ring.memory, bell };
    // An error in the thread is left unhandled, and so ends the IOM: one that cannot transmit must not look well.
    const worker = new Worker(script, { workerData });
    const [realtime] = (await once(worker, 'message')) as [boolean];

    const drain = (most = REPORTS_A_TURN): void => {
      if (!ring.drain(listener, most)) setImmediate(drain);
      for (const bus of BUSES) {
        const frames = ring.takeOverruns(bus);
        if (frames > 0) listener.overrun(bus, frames);
      }
    };
    const settling: (() => void)[] = [];
    worker.on('message', (news: 'reports' | 'settled') => {
      drain(news === 'settled' ? Infinity : REPORTS_A_TURN);
      if (news === 'settled') settling.shift()?.();
    });

    const orders: EngineOrder[] = [];
    let closed = false;
    const send = (batch: Batch): void => {
      worker.postMessage(batch);
      Atomics.add(bell, 0, 1);
      Atomics.notify(bell, 0);
    };
    return {
      realtime,
      post(order) {
        // Waiting a turn lets the reply to the client go first, and gathers a refresh's writes into one message.
        if (orders.push(order) === 1) setImmediate(() => send(orders.splice(0)));
      },
      settle() {
        if (closed) return Promise.resolve();
        send(orders.splice(0));
        send('settle');
        return new Promise((resolve) => settling.push(resolve));
      },
      async close() {
        const exited = once(worker, 'exit');
        closed = true;
        send('stop');
        await exited;
        drain(Infinity);
      },
    };
  };
}
