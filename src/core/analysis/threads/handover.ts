// All state is kept for each VL, so two threads can each read the whole file and follow half of the VLs. At the end the second
// hands its state to the first, which then judges them all, just as if it had followed them itself.
import type { Capture } from '../../capture/capture.js';
import type { Dissector } from '../pipeline/dissector.js';
import { type Flow, MAX_FLOWS } from '../pipeline/flows.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import type { Consumer } from '../read.js';
import { pack, type Parcel, unpack } from './parcel.js';

/** A consumer that can take over from another of its kind. */
export interface Adopter extends Consumer {
  adopt(other: Adopter): void;
}

export interface Handover {
  /** What both threads must have made of the file as a whole. */
  view: string;
  frames: number;
  deduped: number;
  parcel: Parcel<{ consumer: Adopter; tappedVls: TappedVl[]; flows: Flow[] }>;
}

function commonObjects(dissector: Dissector): unknown[] {
  const configured = (dissector.configIndex?.vls ?? []).flatMap((known) => [
    known,
    known.vl,
    known.sender,
    ...known.ports.flatMap((port) => [port, port.spec, port.vl]),
  ]);
  return [dissector, dissector.frame, dissector.tappedVls, ...dissector.sources.all, ...configured];
}

function viewOf(capture: Capture, { sources, endUs, others, share }: Dissector): string | undefined {
  if (!capture.canBeShared) return undefined;
  const interfaces = sources.all.map(({ described, buses, fromUs, toUs, resolution, ends }) => [
    described.index,
    buses,
    fromUs,
    toUs,
    resolution.us,
    ends.settledExtra,
  ]);
  return JSON.stringify([interfaces, endUs, others, share?.owners.join('')]);
}

/** Undefined if the file turned out to be one that cannot be shared. */
export function handOver(capture: Capture, dissector: Dissector, consumer: Adopter): Handover | undefined {
  const view = viewOf(capture, dissector);
  if (view === undefined) return undefined;
  const { packets, others, deduped, tappedVls, flows } = dissector;
  const parcel = pack({ consumer, tappedVls: [...tappedVls], flows: flows.all }, commonObjects(dissector));
  return { view, frames: packets - others, deduped, parcel };
}

/** False if the result might not be that of one thread. The file must then be read again. */
export function takeOver(
  capture: Capture,
  dissector: Dissector,
  consumer: Adopter,
  handover: Handover | undefined,
): boolean {
  if (!handover || handover.view !== viewOf(capture, dissector)) return false;
  const theirs = unpack(handover.parcel, commonObjects(dissector));
  if (dissector.flows.all.length + theirs.flows.length >= MAX_FLOWS) return false;
  for (const tappedVl of theirs.tappedVls) dissector.tappedVls.push(tappedVl);
  for (const flow of theirs.flows) dissector.flows.all.push(flow);
  dissector.packets += handover.frames;
  dissector.deduped += handover.deduped;
  consumer.adopt(theirs.consumer);
  return true;
}
