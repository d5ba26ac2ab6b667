import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeXml } from '../../config/formats/xml/writer.js';
import { withoutExtensions } from '../../config/transform.js';
import { MAX_PORTS, MAX_VLS } from '../../config/validation/rules.js';
import type { PortBuffer } from '../../end-system/inbox.js';
import { Message } from '../../end-system/message.js';
import type { RunningPort, RunningVl } from '../../end-system/table.js';
import { fragmentSize, MAX_MESSAGE, TRANSPORT_HEADER } from '../../frame/sizes.js';
import { AfdxError, toAfdxError } from '../../support/errors.js';
import { copyOf } from '../../support/values.js';
import { Serial, sleep } from '../../support/waiting.js';
import type { Feed } from '../board.js';
import type { LoadedConfiguration } from '../loaded-configuration.js';
import type { ReadOptions } from '../schemas.js';
import { unsupported, type Bridge } from './bridge.js';

const ROW = 5;
const IDLE_MS = 2;

/** A message as the library gives it: bytes, and little else. */
export function bareMessage(handle: number, bytes: Uint8Array): Message {
  return Object.assign(new Message(), { handle, bytes, size: bytes.length, dataSize: bytes.length });
}

/** One configuration as it is loaded on a real board: the library's handles, and messages in and out through them. */
export class Device {
  /** The last value written to each port, for changing single signals. */
  readonly last = new Map<number, Uint8Array>();
  private readonly handles = new Map<RunningPort | RunningVl, number>();
  private readonly arrivals = new Map<PortBuffer, string>();
  private readonly busyUntil = new Map<RunningVl, number>();
  private readonly fetching = new Serial();
  private readonly scratch = new Uint8Array(MAX_MESSAGE);

  constructor(
    readonly bridge: Bridge,
    readonly dev: number,
    readonly loaded: LoadedConfiguration,
  ) {}

  /** Gives the library the configuration as a file, and matches its handle table to ours. */
  async load(speedMbps: number): Promise<void> {
    const { table } = this.loaded;
    // The library's table says nothing of direction, so the ports are numbered through to tell a loopback's apart.
    const config = withoutExtensions(table.configuration());
    for (const [i, port] of config.vls.flatMap((vl) => vl.ports).entries())
      Object.assign(port, { id: i + 1, idText: undefined });
    const rows = new Int32Array(ROW * (MAX_PORTS + MAX_VLS));
    const folder = await mkdtemp(join(tmpdir(), 'afdx-'));
    let count: number;
    try {
      const path = join(folder, 'config.xml');
      await writeFile(path, writeXml(config, 'expanded'));
      count = await this.bridge.call('configure', this.dev, speedMbps, path, rows, rows.length / ROW);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
    const { ports } = table;
    for (let at = 0; at < count * ROW; at += ROW) {
      const [vl, id = 0, vlHandle = 0, handle = 0, status = 0] = rows.subarray(at, at + ROW);
      const port = ports[id - 1];
      if (port && port.vl.spec.id === vl && status >= 0) this.handles.set(port, handle).set(port.vl, vlHandle);
    }
    const refused = ports.find((port) => !this.handles.has(port));
    if (refused)
      throw new AfdxError(
        'library-error',
        `DqAdv664SetConfig gave no handle for port ${refused.name}`,
        "check the port against the board's limits",
      );
  }

  handleOf(item: RunningPort | RunningVl): number {
    const handle = this.handles.get(item);
    this.loaded.table.requireCurrent();
    if (handle === undefined)
      throw unsupported('the switching of a VL that has no port', 'the library gives it no handle');
    return handle;
  }

  /** False when the port's queue is full, which the library shows by writing nothing. */
  async write(port: RunningPort, payload: Uint8Array): Promise<boolean> {
    if (port.spec.type === 'icmp' || (port.spec.type === 'sap' && port.spec.dstPort === undefined))
      throw unsupported('sap-destination or ping', 'it is not known how a send selects header fields');
    if (payload.length === 0) throw unsupported('an empty message', 'the library reports it as it does a full queue');
    const written = await this.bridge.call('send', this.dev, this.handleOf(port), payload, payload.length);
    if (written === 0 && port.spec.type !== 'sampling') return false;
    if (written !== payload.length)
      throw new AfdxError(
        'library-error',
        `DqAdv664SendMessage wrote ${written} of ${payload.length} bytes to port ${port.name}`,
        'see "afdx status"',
      );
    this.noteWritten(port, payload);
    return true;
  }

  /** The library cannot say when a message has left, so the latest time that it could is worked out from the BAG. */
  noteWritten({ handle, spec, vl }: RunningPort, payload: Uint8Array): void {
    const { bagMs = 0, lmax } = vl.spec;
    const now = performance.now();
    const frames = Math.ceil((payload.length + TRANSPORT_HEADER) / fragmentSize(lmax));
    const busyUntil = Math.max(this.busyUntil.get(vl) ?? 0, now + bagMs);
    const sampled = Math.max(busyUntil, now + (spec.periodMs ?? 0) + bagMs * (vl.ports.length + 1));
    this.busyUntil.set(vl, spec.type === 'sampling' ? sampled : busyUntil + frames * bagMs);
    this.last.set(handle, payload);
  }

  /** How much longer queued messages may need. */
  get backlogMs(): number {
    return Math.max(0, ...[...this.busyUntil.values()].map((until) => until - performance.now()));
  }

  /** Moves what the board holds for a port into its buffer here, as far as there is room. True if anything was new. */
  fetch(buffer: PortBuffer): Promise<boolean> {
    const { port, sampling } = buffer;
    const marks = new Uint32Array(2);
    return this.fetching.run(async () => {
      const before = buffer.received;
      for (let count = 0; count < (sampling ? 1 : port.spec.depth) && buffer.queue.length < port.spec.depth; count++) {
        if (this.loaded.table.state(port) !== 'running') break;
        const size = await this.bridge.call('receive', this.dev, this.handleOf(port), this.scratch, MAX_MESSAGE, marks);
        // The status bits are not documented, so a sampling value is new when its SN or its timestamp is.
        if (size === 0 || (sampling && this.arrivals.get(buffer) === marks.join())) break;
        this.arrivals.set(buffer, marks.join());
        const message = bareMessage(port.handle, copyOf(this.scratch, 0, Math.min(size, MAX_MESSAGE)));
        message.sn = (marks[0] ?? 0) & 255;
        buffer.store(message);
      }
      return buffer.received > before;
    });
  }

  /** Opens a reader or a tail. The packing of the library's events is not known, so its ports are polled. */
  async read(options: ReadOptions): Promise<Feed<Message>> {
    const buffers = options.handles.map(this.loaded.buffer);
    // Values that are on the board already must be here before the feed starts, or they would count as new.
    for (const buffer of buffers) await this.fetch(buffer);
    const feed = this.loaded.read(options);
    const state: { closed?: boolean; failure?: AfdxError } = {};
    const poll = async (): Promise<void> => {
      while (!state.closed) {
        let found = false;
        for (const buffer of buffers) if (!this.loaded.table.isReplaced && (await this.fetch(buffer))) found = true;
        if (!found) await sleep(IDLE_MS);
      }
    };
    const polling = poll().catch((error: unknown) => (state.failure = toAfdxError(error)));
    return {
      async next(max, waitMs) {
        const batch = await feed.next(max, state.failure ? 0 : waitMs);
        if (batch.items.length === 0 && state.failure) throw state.failure;
        return batch;
      },
      async close(acknowledgeLast, wantsLosses) {
        state.closed = true;
        const lost = await feed.close(acknowledgeLast, wantsLosses);
        await polling;
        return lost;
      },
    };
  }
}
