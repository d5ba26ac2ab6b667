import { MAX_VMAP_BYTES, OUTPUT_RESULTS, type Refresh, type RefreshResult } from '../board/board.js';
import { MAX_VMAP_CHANNELS, type VmapSpec } from '../board/schemas.js';
import { copyInto, viewOf } from '../support/values.js';
import { messageHeaderSize, readMessageHeader, requireBytes, writeMessageHeader } from './codecs.js';
import { PROTOCOL_VERSION } from './packet.js';

/*
 * The refresh of the manual's figures 3-2 to 3-4: an 8-byte VMap header, 4 bytes of flags, the control words, and the
 * data. The manual does not say what the header and flags hold, so those are ours: u32 session, u16 map, u8 outputs,
 * u8 inputs; then u16 0, u8 version, u8 1 for VMap+. Our reply ends in a trailer with what the manual's leaves out.
 */
export const VMAP_HEADER = 12;
const Input = { empty: 0, message: 1, tooLong: 2 };

/** The bytes of a channel's control words: its size, and in a VMap+ its port. */
const controlSize = (plus: boolean): number => (plus ? 4 : 2);

export function encodeRefresh(session: number, map: number, plus: boolean, { outputs, inputs }: Refresh): Buffer {
  const step = controlSize(plus);
  const dataAt = VMAP_HEADER + step * (outputs.length + inputs.length);
  const bytes = Buffer.allocUnsafe(outputs.reduce((size, { data }) => size + data.length, dataAt));
  const view = viewOf(bytes);
  view.setUint32(0, session);
  view.setUint16(4, map);
  view.setUint8(6, outputs.length);
  view.setUint8(7, inputs.length);
  view.setUint32(8, (PROTOCOL_VERSION << 8) | Number(plus));
  let [at, end] = [VMAP_HEADER, dataAt];
  const control = (size: number, handle: number): void => {
    view.setUint16(at, size);
    if (plus) view.setUint16(at + 2, handle);
    at += step;
  };
  for (const { handle, data } of outputs) {
    control(data.length, handle);
    bytes.set(data, end);
    end += data.length;
  }
  for (const { handle, size } of inputs) control(size, handle);
  return bytes;
}

export function decodeRefresh(bytes: Buffer, spec: VmapSpec): Refresh {
  const view = viewOf(bytes);
  const [outputs, inputs, plus] = [view.getUint8(6), view.getUint8(7), view.getUint8(11) === 1];
  const fits = (count: number, channels: number[]): boolean =>
    plus ? count <= channels.length : count === channels.length;
  if (plus !== spec.plus || !fits(outputs, spec.outputs) || !fits(inputs, spec.inputs))
    throw new RangeError("the channels are not the map's");
  const step = controlSize(plus);
  const channel = (index: number, fixed: number | undefined): { handle: number; size: number } => ({
    size: view.getUint16(VMAP_HEADER + index * step),
    handle: plus ? view.getUint16(VMAP_HEADER + index * step + 2) : (fixed ?? 0),
  });
  const refresh: Refresh = { outputs: [], inputs: [] };
  let at = VMAP_HEADER + step * (outputs + inputs);
  let replySize = 2 * inputs;
  for (let i = 0; i < outputs; i++) {
    const { handle, size } = channel(i, spec.outputs[i]);
    refresh.outputs.push({ handle, data: bytes.subarray(at, (at += size)) });
  }
  for (let i = 0; i < inputs; i++) {
    const input = channel(outputs + i, spec.inputs[i]);
    refresh.inputs.push(input);
    replySize += input.size;
  }
  requireBytes(bytes, at);
  if (Math.max(at - VMAP_HEADER, replySize) > MAX_VMAP_BYTES)
    throw new RangeError(`a refresh holds at most ${MAX_VMAP_BYTES} bytes each way`);
  return refresh;
}

/** The request's header and flags, a u16 size for each input, their data, and the trailer. */
export function encodeRefreshResult(request: Buffer, { outputs, inputs }: RefreshResult): Buffer {
  let dataSize = 0;
  let trailerSize = outputs.length + inputs.length;
  for (const input of inputs) {
    if (typeof input === 'number') trailerSize += 2;
    else if (input) [dataSize, trailerSize] = [dataSize + input.size, trailerSize + messageHeaderSize(input)];
  }
  let dataAt = VMAP_HEADER + 2 * inputs.length;
  let at = dataAt + dataSize;
  const bytes = Buffer.allocUnsafe(at + trailerSize);
  const view = viewOf(bytes);
  copyInto(bytes, 0, request, 0, VMAP_HEADER);
  for (const result of outputs) bytes[at++] = OUTPUT_RESULTS.indexOf(result);
  for (const [i, input] of inputs.entries()) {
    view.setUint16(VMAP_HEADER + 2 * i, typeof input === 'object' ? input.size : 0);
    if (input === undefined) bytes[at++] = Input.empty;
    else if (typeof input === 'number') {
      bytes[at] = Input.tooLong;
      at = bytes.writeUInt16BE(input, at + 1);
    } else {
      bytes[at] = Input.message;
      at = writeMessageHeader(view, at + 1, input);
      copyInto(bytes, dataAt, input.bytes, input.dataStart, input.size);
      dataAt += input.size;
    }
  }
  return bytes;
}

export function decodeRefreshResult(bytes: Buffer): RefreshResult {
  const view = viewOf(bytes);
  const [outputs, inputs] = [view.getUint8(6), view.getUint8(7)];
  if (Math.max(outputs, inputs) > MAX_VMAP_CHANNELS) throw new RangeError('too many channels');
  let dataAt = VMAP_HEADER + 2 * inputs;
  let at = dataAt;
  for (let i = 0; i < inputs; i++) at += view.getUint16(VMAP_HEADER + 2 * i);
  const result: RefreshResult = { outputs: [], inputs: [] };
  for (let i = 0; i < outputs; i++) result.outputs.push(OUTPUT_RESULTS[view.getUint8(at++)] ?? 'disabled');
  for (let i = 0; i < inputs; i++) {
    const kind = view.getUint8(at++);
    if (kind === Input.empty) result.inputs.push(undefined);
    else if (kind === Input.tooLong) result.inputs.push(view.getUint16((at += 2) - 2));
    else {
      const message = readMessageHeader(view, at);
      if (message.size !== view.getUint16(VMAP_HEADER + 2 * i)) throw new RangeError('a message has two sizes');
      at += messageHeaderSize(message);
      message.bytes = bytes;
      message.dataStart = dataAt;
      dataAt += message.size;
      result.inputs.push(message);
    }
  }
  return result;
}
