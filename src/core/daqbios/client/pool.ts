import type { Address } from '../address.js';
import { Connection } from './connection.js';

/** A board has at most 64 readers, so however many of those are waiting, there is room for other calls. */
const MOST_CONNECTIONS = 256;

/**
 * A connection is used again only for this long. The IOM refuses a session whose first handles may have been given out
 * again since, and it drops the longest idle sessions when it has too many.
 */
const REUSE_MS = 1000;

interface Pooled {
  connection: Connection;
  openedAt: number;
  lost: boolean;
}

/** Connections to one IOM. Each carries one request at a time, so calls that overlap each need their own. */
export class ConnectionPool {
  private readonly idle: Pooled[] = [];
  private inUse = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly address: Address) {}

  /** Runs `work` with a connection that nothing else uses meanwhile. */
  async use<T>(signal: AbortSignal, work: (connection: Connection) => Promise<T>): Promise<T> {
    await this.waitForRoom(signal);
    let pooled: Pooled | undefined;
    try {
      signal.throwIfAborted();
      pooled = await this.take(signal);
      signal.throwIfAborted();
      return await work(pooled.connection);
    } finally {
      if (pooled) this.idle.push(pooled);
      // The place goes straight to the next in line.
      const [next] = this.waiting;
      if (next) next();
      else this.inUse--;
    }
  }

  /** Call it once no work is under way. */
  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map(({ connection }) => connection.close()));
  }

  private async waitForRoom(signal: AbortSignal): Promise<void> {
    if (this.inUse < MOST_CONNECTIONS) {
      this.inUse++;
      return;
    }
    const admitted = await new Promise<boolean>((resolve) => {
      const leave = (withPlace: boolean): void => {
        this.waiting.delete(admit);
        signal.removeEventListener('abort', giveUp);
        resolve(withPlace);
      };
      const [admit, giveUp] = [(): void => leave(true), (): void => leave(false)];
      this.waiting.add(admit);
      signal.addEventListener('abort', giveUp);
    });
    if (!admitted) throw signal.reason;
  }

  private async take(signal: AbortSignal): Promise<Pooled> {
    for (let pooled = this.idle.pop(); pooled; pooled = this.idle.pop()) {
      if (!pooled.lost && performance.now() - pooled.openedAt < REUSE_MS) return pooled;
      await pooled.connection.close();
    }
    const pooled = {
      connection: await Connection.open(this.address, signal),
      openedAt: performance.now(),
      lost: false,
    };
    pooled.connection.lost.catch(() => (pooled.lost = true));
    return pooled;
  }
}
