import { portSize } from '../config/model.js';
import type { RunningPort } from '../end-system/table.js';
import { applyPatch, initialPayload, payloadInSteps } from '../signals/codec.js';
import { AfdxError } from '../support/errors.js';
import { copyOf } from '../support/values.js';
import { inTurns } from '../support/waiting.js';
import type { SendRequest } from './board.js';

export function checkLength({ name, spec, vl }: RunningPort, length: number): void {
  const size = portSize(vl.spec, spec);
  if (length <= size) return;
  const remedy =
    spec.size === undefined
      ? `raise LMax${vl.spec.fragmentation ? '' : ' or set frag_en'} on VL ${vl.spec.id}`
      : "raise the port's d_size";
  const hint = size === 8192 ? 'split it: no AFDX message is longer' : `send less, or ${remedy}`;
  throw new AfdxError('too-long', `the message has ${length} bytes, and port ${name} takes at most ${size}`, hint);
}

/** What a patch is applied to on a port that has had no value yet. */
export const initialValue = ({ spec }: RunningPort): Promise<Uint8Array> =>
  inTurns(payloadInSteps(spec.signals, initialPayload));

/** The bytes that a request puts on a port: patched onto its last value, and zero-filled for a sampling port. */
export function payloadFor(
  port: RunningPort,
  { data, mask }: Pick<SendRequest, 'data' | 'mask'>,
  last: Uint8Array | undefined,
): Uint8Array {
  const payload = mask ? applyPatch(last ?? initialPayload(port.spec.signals), { data, mask }) : data;
  checkLength(port, payload.length);
  return copyOf(payload, 0, port.spec.type === 'sampling' ? (port.spec.size ?? 0) : payload.length);
}

export function queueFull({ name, spec, vl }: RunningPort): AfdxError {
  const message = `the queue of port ${name} is full: it holds ${spec.depth} messages, and VL ${vl.spec.id} sends a frame every ${vl.spec.bagMs ?? 0} ms`;
  return new AfdxError('queue-full', message, 'send more slowly, or raise --timeout or depth');
}
