import type { PortBuffer } from '../../end-system/inbox.js';
import type { RunningPort } from '../../end-system/table.js';
import { MAX_FRAME } from '../../frame/sizes.js';
import { copyOf } from '../../support/values.js';
import { MAX_VMAP_BYTES, type OutputResult, type Refresh, type RefreshResult, type Vmap } from '../board.js';
import { Loan } from '../loan.js';
import { payloadFor } from '../payload.js';
import type { VmapSpec } from '../schemas.js';
import { bareMessage, type Device } from './device.js';
import type { HostSimulation } from './host-simulation.js';

/** What the bridge returns when the library may have denied a request. The refresh has then not been sent. */
const UNCONFIRMED = 1;

/** A channel's part in one refresh: the library's channel number and port handle, and its size. */
type Row = [channel: number, handle: number, size: number];

/**
 * A VMap of UEI's library. Its refresh has no status, so it could drop a write to a full queue, or cut a long message,
 * without a word. Sampling ports therefore go through the map, and queuing ports through the immediate calls.
 */
export class UeiVmap implements Vmap {
  private readonly loan: Loan;
  private id: number | undefined = undefined;
  private started = false;

  constructor(
    private readonly device: Device,
    private readonly simulation: HostSimulation,
    private readonly spec: VmapSpec,
    private readonly onClose: () => void,
  ) {
    this.loan = new Loan(device.loaded.buffer);
  }

  /** If this fails, the map must still be closed. */
  async start(): Promise<void> {
    const { bridge, dev, loaded } = this.device;
    const { plus, outputs, inputs } = this.spec;
    const channels = [...[...outputs, ...inputs].entries()];
    const mapped = channels.filter(([, ours]) => plus || loaded.table.port(ours).spec.type === 'sampling');
    if (mapped.length === 0) return;
    const created = new Int32Array(1);
    await bridge.call('vmap_create', created, MAX_VMAP_BYTES, MAX_FRAME);
    const id = (this.id = created[0] ?? 0);
    for (const [i, ours] of mapped) {
      const channel = plus ? i : this.device.handleOf(loaded.table.port(ours));
      await bridge.call('vmap_add', id, dev, Number(i < outputs.length), channel, Number(plus));
    }
    await bridge.call('vmap_start', id);
    this.started = true;
  }

  async refresh({ outputs, inputs }: Refresh): Promise<RefreshResult> {
    const { device } = this;
    const { table, buffer: bufferOf } = device.loaded;
    this.loan.acknowledge();
    table.requireCurrent();
    const writes = outputs.map(({ handle, data }) =>
      data.length === 0
        ? undefined
        : { port: table.port(handle, 'write'), payload: payloadFor(table.port(handle), { data }, undefined) },
    );
    const reads = inputs.map(({ handle, size }) => (size === 0 ? undefined : { buffer: bufferOf(handle), size }));
    const result: RefreshResult = { outputs: [], inputs: inputs.map(() => undefined) };
    const mappedWrites: { row: Row; port: RunningPort; payload: Uint8Array }[] = [];
    const mappedReads: { row: Row; index: number; buffer: PortBuffer }[] = [];
    for (const [i, write] of writes.entries()) {
      let outcome: OutputResult = write ? 'accepted' : 'idle';
      if (write && table.state(write.port) !== 'running') outcome = 'disabled';
      else if (write?.port.spec.type === 'sampling') {
        mappedWrites.push({ row: this.row(i, write.port, write.payload.length), ...write });
        device.noteWritten(write.port, this.simulation.noteWritten(write.port, write.payload));
      } else if (write && !(await device.write(write.port, write.payload))) outcome = 'queue-full';
      if (write && outcome === 'accepted') device.loaded.mapped.add(write.port);
      result.outputs.push(outcome);
    }
    for (const [index, read] of reads.entries()) {
      if (!read || table.state(read.buffer.port) !== 'running') continue;
      const { buffer, size } = read;
      if (buffer.sampling)
        mappedReads.push({ row: this.row(this.spec.outputs.length + index, buffer.port, size), index, buffer });
      else {
        if (buffer.waiting === 0) await device.fetch(buffer);
        result.inputs[index] = this.loan.takeOne(buffer, size, NaN);
      }
    }
    if (mappedWrites.length + mappedReads.length === 0) return result;

    const channels = Int32Array.from([...mappedWrites, ...mappedReads].flatMap(({ row }) => row));
    const data = Buffer.concat([
      ...mappedWrites.map(({ payload }) => payload),
      ...mappedReads.map(({ row }) => new Uint8Array(row[2])),
    ]);
    const outcome = await device.bridge.call(
      'vmap_refresh',
      this.id ?? 0,
      device.dev,
      Number(this.spec.plus),
      mappedWrites.length,
      mappedReads.length,
      channels,
      data,
    );
    if (outcome === UNCONFIRMED) {
      for (const { port, payload } of mappedWrites) await device.write(port, payload);
      for (const { row, index, buffer } of mappedReads) {
        await device.fetch(buffer);
        result.inputs[index] = this.loan.takeOne(buffer, row[2], NaN);
      }
      return result;
    }
    let at = mappedWrites.reduce((sum, { payload }) => sum + payload.length, 0);
    for (const [i, { row, index, buffer }] of mappedReads.entries()) {
      const size = Math.min(row[2], channels[3 * (mappedWrites.length + i) + 2] ?? 0);
      if (size > 0) result.inputs[index] = bareMessage(buffer.port.handle, copyOf(data, at, size));
      buffer.fresh = false;
      at += row[2];
    }
    return result;
  }

  async close(acknowledgeLast: boolean): Promise<void> {
    if (acknowledgeLast) this.loan.acknowledge();
    this.loan.revoke();
    this.onClose();
    const { id } = this;
    this.id = undefined;
    if (id !== undefined) await this.device.bridge.call('vmap_close', id, Number(this.started));
  }

  /** A plain VMap's channel is the port's handle; a VMap+ channel is any number of its own. */
  private row(position: number, port: RunningPort, size: number): Row {
    const handle = this.device.handleOf(port);
    return [this.spec.plus ? position : handle, handle, size];
  }
}
