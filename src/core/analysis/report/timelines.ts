import { dataOf } from '../../frame/datagram.js';
import { WIRE_OVERHEAD } from '../../frame/sizes.js';
import { isUsable, readSignal } from '../../signals/codec.js';
import { findPortSignal } from '../../signals/names.js';
import { isNumeric, type Signal } from '../../signals/signal.js';
import { usageError } from '../../support/errors.js';
import { round } from '../../support/values.js';
import { quote } from '../../support/words.js';
import { type KnownPort, namesOfKnownPort } from '../pipeline/config-index.js';
import type { CaptureContext, Header, Observer, SeenFrame } from '../pipeline/observer.js';
import { type Points, Trace } from './trace.js';

export const LOAD_STEP_MS = 10;
const LOAD_BUCKETS = 2000;
/** All the plots share this many, which keeps a page small. */
const PLOT_BUCKETS = 20_000;
const MOST_PLOTS = 20;

/** One bus's load in Mbit/s, for each step of time. */
class Load {
  private readonly trace = new Trace(LOAD_BUCKETS);
  private step = 0;
  private bits = 0;

  add(timeUs: number, bits: number): void {
    const step = Math.floor(timeUs / (1000 * LOAD_STEP_MS));
    if (step > this.step) {
      const note = (at: number, sum: number): void =>
        this.trace.add(1000 * LOAD_STEP_MS * at, round(sum / (1000 * LOAD_STEP_MS), 4));
      note(this.step, this.bits);
      for (const quiet of new Set([this.step + 1, step - 1])) if (quiet > this.step && quiet < step) note(quiet, 0);
      [this.step, this.bits] = [step, 0];
    }
    this.bits += bits;
  }

  points(endUs: number): Points {
    this.add(endUs + 1000 * LOAD_STEP_MS, 0);
    return this.trace.points(false);
  }
}

export interface Plot extends Points {
  title: string;
  unit?: string;
}

function findPlotted(text: string, { configIndex }: CaptureContext): { port: KnownPort; signal: Signal } {
  if (!configIndex)
    throw usageError('--plot names a signal of a configuration, and there is none', 'add --config FILE');
  // A loopback describes a port twice under one name, as it is received and as it is sent.
  const ports = configIndex.vls.flatMap((known) =>
    known.ports.filter((port, i) => known.ports.findIndex((other) => other.port === port.port) === i),
  );
  const { port, signal, value } = findPortSignal(ports, text, namesOfKnownPort);
  if (value === undefined && (isNumeric(signal) || signal.type === 'bool')) return { port, signal };
  throw usageError(`${quote(text)} cannot be plotted`, 'write PORT.SIGNAL, for a number or a bool');
}

/** What a report draws over time: each bus's load, and the signals that were asked for. */
export class Timelines implements Observer {
  readonly needsDelivery: boolean;
  private readonly loads = [new Load(), new Load()] as const;
  private readonly plotted: { port: KnownPort; signal: Signal; trace: Trace }[];

  constructor(
    private readonly context: CaptureContext,
    plots: readonly string[],
  ) {
    if (plots.length > MOST_PLOTS) throw usageError(`a report has at most ${MOST_PLOTS} plots`, 'make several reports');
    this.needsDelivery = plots.length > 0;
    this.plotted = plots.map((text) => ({
      ...findPlotted(text, context),
      trace: new Trace(Math.floor(PLOT_BUCKETS / plots.length)),
    }));
  }

  wants({ tappedVl }: Header): boolean {
    return tappedVl !== undefined;
  }

  frame({ header: { tappedVl, frame, bus, flow }, timeUs, isReported, delivered: message }: SeenFrame): void {
    if (!isReported) return;
    // A frame that is tapped in several places is on the bus once.
    if (tappedVl?.isFirstTap && !tappedVl.messagesOnly)
      this.loads[bus].add(timeUs, 8 * (frame.frameSize + WIRE_OVERHEAD));
    if (!message) return;
    for (const { port, signal, trace } of this.plotted) {
      if (!flow?.ports.includes(port)) continue;
      const reading = readSignal(signal, dataOf(message));
      trace.add(timeUs, isUsable(reading) ? Number(reading.value) : NaN);
    }
  }

  finish(): { loads: Points[]; plots: Plot[] } {
    return {
      loads: this.loads.map((load) => load.points(Math.max(0, this.context.counts.lastUs))),
      plots: this.plotted.map(({ port, signal, trace }) => ({
        title: `${port.port}.${signal.name}`,
        unit: signal.unit,
        ...trace.points(true),
      })),
    };
  }
}
