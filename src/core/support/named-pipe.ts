import { constants, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { systemCode } from './errors.js';
import { sleep } from './waiting.js';

const RETRY_MS = 20;

/** Writes to a FIFO without ever blocking a thread. A process cannot exit while one of its threads waits for a reader. */
export class NamedPipe {
  private socket: Socket | undefined = undefined;
  private closed = false;

  private constructor(private readonly path: string) {}

  /** Undefined if there is no FIFO at `path`. */
  static async at(path: string): Promise<NamedPipe | undefined> {
    return (await stat(path).catch(() => undefined))?.isFIFO() ? new NamedPipe(path) : undefined;
  }

  /** The first write waits until there is a reader. */
  async write(bytes: Uint8Array): Promise<void> {
    while (!this.closed && !(this.socket ??= this.connect())) await sleep(RETRY_MS);
    const { socket } = this;
    if (socket)
      await new Promise<void>((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve())));
  }

  close(): void {
    this.closed = true;
    this.socket?.destroy();
  }

  private connect(): Socket | undefined {
    try {
      const fd = openSync(this.path, constants.O_WRONLY | constants.O_NONBLOCK);
      // Writes report their own errors.
      return new (process.getBuiltinModule('node:net').Socket)({ fd, readable: false }).on('error', () => undefined);
    } catch (error) {
      if (systemCode(error) === 'ENXIO') return undefined;
      throw error;
    }
  }
}
