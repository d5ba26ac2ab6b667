import { type Board, MAX_VMAP_BYTES, type Refresh, type Vmap } from '../../board/board.js';
import type { PortEntry } from '../../board/reports.js';
import { MAX_VMAP_CHANNELS } from '../../board/schemas.js';
import type { Message } from '../../end-system/message.js';
import { configReplaced } from '../../end-system/table.js';
import { NO_BYTES } from '../../frame/datagram.js';
import { applyPatch, initialPayload } from '../../signals/codec.js';
import { InjectedStatuses, undoneStatusWarning } from '../../signals/injected-status.js';
import { AfdxError } from '../../support/errors.js';
import { Queue } from '../../support/queue.js';
import { parseHex } from '../../support/values.js';
import { type Outgoing, peekIfAble } from '../sending.js';

class Output {
  /** Written in every refresh, unless a queued record goes first. */
  held: Uint8Array | undefined = undefined;
  readonly queued = new Queue<Uint8Array>();
  last: Uint8Array | undefined = undefined;
  readonly injected: InjectedStatuses;

  constructor(readonly port: PortEntry) {
    this.injected = new InjectedStatuses(port.signals);
  }

  get data(): Uint8Array | undefined {
    return this.queued.peek() ?? this.held;
  }
}

interface Input {
  port: PortEntry;
  /** Grows if a longer message turns up. */
  size: number;
}

interface OpenMap {
  vmap: Vmap;
  outputs: Output[];
  inputs: Input[];
}

/** Keeps any number of ports refreshed, over as many maps and packets as the board's limits call for. */
export class VmapRunner {
  /** Writes that found their queue full or their port disabled. A queued record is tried again. */
  refused = 0;
  written = 0;
  /** Records for queuing ports that the board has yet to take. */
  backlog = 0;
  private readonly outputs: Map<number, Output>;
  private readonly maps: OpenMap[] = [];
  private readonly inputs: Input[];

  constructor(
    private readonly board: Board,
    outputs: PortEntry[],
    inputs: PortEntry[],
    private readonly plus: boolean,
  ) {
    this.outputs = new Map(outputs.map((port) => [port.handle, new Output(port)]));
    this.inputs = inputs.map((port) => ({ port, size: port.size }));
  }

  get mapCount(): number {
    return this.maps.length;
  }

  async open(): Promise<void> {
    const { plus, inputs } = this;
    const outputs = [...this.outputs.values()];
    const step = plus ? Infinity : MAX_VMAP_CHANNELS;
    const handles = (channels: { port: PortEntry }[]): number[] =>
      channels.slice(0, MAX_VMAP_CHANNELS).map(({ port }) => (plus ? 0 : port.handle));
    for (let at = 0; at < Math.max(outputs.length, inputs.length); at += step) {
      const group = { outputs: outputs.slice(at, at + step), inputs: inputs.slice(at, at + step) };
      this.maps.push({
        ...group,
        vmap: await this.board.openVmap({ plus, outputs: handles(group.outputs), inputs: handles(group.inputs) }),
      });
    }
  }

  /**
   * A record that sets some signals leaves the others unchanged, so the port's payload is read from the board just before
   * its first record. Returns a warning if the record undoes an injected status.
   */
  async updateFromRecord(record: Outgoing): Promise<string | undefined> {
    const { handle, data, mask, statusOf } = record;
    const output = this.outputs.get(handle);
    if (!output) throw configReplaced();
    const { port, injected } = output;
    if (mask && !output.last) {
      const [now] = await peekIfAble(this.board, [port]);
      output.last = now?.data === undefined ? initialPayload(port.signals) : parseHex(now.data);
      injected.note({ data: output.last, statusOf: now?.injected }, undefined);
    }
    const before = output.last ?? NO_BYTES;
    const warning = mask && undoneStatusWarning(port, { data, mask, statusOf }, before, injected.inForce(before));
    this.update(record, false);
    if (statusOf) injected.note(record, before);
    return warning;
  }

  /** With `hold`, or on a sampling port, the value is written in every refresh. Otherwise it is written once. */
  update({ handle, data, mask, to }: Outgoing, hold: boolean): void {
    const output = this.outputs.get(handle);
    if (!output) throw configReplaced();
    const { port, size, type } = output.port;
    const payload = mask ? applyPatch(output.last ?? NO_BYTES, { data, mask }) : data;
    if (to)
      throw new AfdxError(
        'bad-record',
        'a VMap carries no destination',
        'use "afdx send --jsonl" for SAP records with "to"',
      );
    if (payload.length === 0)
      throw new AfdxError(
        'bad-value',
        `the data for port ${port} is empty, which in a VMap means "nothing to send"`,
        'give at least one byte',
      );
    if (payload.length > size)
      throw new AfdxError(
        'too-long',
        `the message has ${payload.length} bytes, and port ${port} takes at most ${size}`,
        'send less',
      );
    output.last = payload;
    if (hold || type === 'sampling') output.held = payload;
    else {
      output.queued.push(payload);
      this.backlog++;
    }
  }

  /** One refresh of every port. Each packet's messages are acknowledged only after `deliver` has finished with them. */
  async refresh(deliver: (messages: Message[]) => Promise<void>): Promise<void> {
    const ready =
      this.plus && this.inputs.length > 0
        ? new Set(await this.board.ready(this.inputs.map(({ port }) => port.handle)))
        : undefined;
    for (const map of this.maps) {
      const outputs = map.outputs.filter((output) => output.data);
      const inputs = ready ? map.inputs.filter(({ port }) => ready.has(port.handle)) : [...map.inputs];
      // Even with nothing to move there is one exchange, so that a replaced configuration is detected.
      do await deliver(await this.exchange(map, ...this.takeOnePacket(map, outputs, inputs)));
      while (outputs.length + inputs.length > 0);
    }
  }

  async close(acknowledgeLast: boolean): Promise<void> {
    for (const { vmap } of this.maps.splice(0)) await vmap.close(acknowledgeLast);
  }

  /** Takes from the two lists as many channels as one packet holds. */
  private takeOnePacket(map: OpenMap, outputs: Output[], inputs: Input[]): [Output[], Input[]] {
    const channels = (list: unknown[]): number => Math.min(list.length, MAX_VMAP_CHANNELS);
    const control = this.plus
      ? 4 * (channels(outputs) + channels(inputs))
      : 2 * (map.outputs.length + map.inputs.length);
    const take = <T>(list: T[], size: (channel: T) => number): T[] => {
      let room = MAX_VMAP_BYTES - control;
      const fitting = list.findIndex((channel, i) => i === MAX_VMAP_CHANNELS || (room -= size(channel)) < 0);
      return list.splice(0, fitting < 0 ? list.length : Math.max(1, fitting));
    };
    return [take(outputs, (output) => output.data?.length ?? 0), take(inputs, (input) => input.size)];
  }

  private async exchange(map: OpenMap, chosenOutputs: Output[], chosenInputs: Input[]): Promise<Message[]> {
    // A plain VMap sends every channel's size, and 0 for the channels that are not in this packet.
    const [outputs, inputs] = this.plus ? [chosenOutputs, chosenInputs] : [map.outputs, map.inputs];
    const everything = chosenOutputs.length === outputs.length && chosenInputs.length === inputs.length;
    const chosen = everything ? undefined : new Set<Output | Input>([...chosenOutputs, ...chosenInputs]);
    const request: Refresh = {
      outputs: outputs.map((output) => ({
        handle: output.port.handle,
        data: (chosen?.has(output) === false ? undefined : output.data) ?? NO_BYTES,
      })),
      inputs: inputs.map((input) => ({
        handle: input.port.handle,
        size: chosen?.has(input) === false ? 0 : input.size,
      })),
    };
    const result = await map.vmap.refresh(request);
    for (const [i, outcome] of result.outputs.entries()) {
      const queued = outputs[i]?.queued;
      const wasQueued = queued?.length !== 0 && queued?.peek() === request.outputs[i]?.data;
      if (outcome === 'accepted') this.written++;
      if (outcome === 'accepted' && wasQueued && queued?.shift()) this.backlog--;
      else if (outcome !== 'accepted' && outcome !== 'idle' && !wasQueued) this.refused++;
    }
    const messages: Message[] = [];
    for (const [i, found] of result.inputs.entries()) {
      const input = inputs[i];
      if (typeof found === 'object') messages.push(found);
      else if (found !== undefined && input) input.size = found;
    }
    return messages;
  }
}
