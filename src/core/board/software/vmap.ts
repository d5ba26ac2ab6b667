import type { OutputResult, Refresh, RefreshResult, Vmap } from '../board.js';
import { Loan } from '../loan.js';
import { checkLength, payloadFor } from '../payload.js';
import type { RunningConfiguration } from './running-configuration.js';

/** A VMap on a software board. A refresh that is refused has no effect at all. */
export class SoftwareVmap implements Vmap {
  private readonly loan: Loan;

  constructor(
    private readonly running: RunningConfiguration,
    private readonly clock: () => number,
    private readonly onClose: () => void,
  ) {
    this.loan = new Loan(running.loaded.buffer);
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- async turns a refusal into a rejection
  async refresh({ outputs, inputs }: Refresh): Promise<RefreshResult> {
    this.loan.acknowledge();
    const { loaded, outbox } = this.running;
    loaded.table.requireCurrent();
    const writes = outputs.map(({ handle, data }) => {
      if (data.length === 0) return undefined;
      const port = loaded.table.port(handle, 'write');
      checkLength(port, data.length);
      outbox.destination(port, {});
      outbox.requireFree(port);
      return { port, data };
    });
    const reads = inputs.map(({ handle, size }) =>
      size === 0 || loaded.table.state(loaded.table.port(handle, 'read')) !== 'running'
        ? undefined
        : { buffer: loaded.buffer(handle), size },
    );
    const nowUs = this.clock();
    return {
      outputs: writes.map((write): OutputResult => {
        if (!write) return 'idle';
        if (loaded.table.state(write.port) !== 'running') return 'disabled';
        if (!outbox.hasRoom(write.port)) return 'queue-full';
        outbox.write(write.port, payloadFor(write.port, write, undefined));
        loaded.mapped.add(write.port);
        return 'accepted';
      }),
      inputs: reads.map((read) => read && this.loan.takeOne(read.buffer, read.size, nowUs)),
    };
  }

  close(acknowledgeLast: boolean): Promise<void> {
    if (acknowledgeLast) this.loan.acknowledge();
    this.loan.revoke();
    this.onClose();
    return Promise.resolve();
  }
}
