import type { BusName } from '../../support/frames.js';
import { itemAt, present } from '../../support/present.js';
import type { Card, Copy, Frame, HeardCopy, Link, Recorder, Recording, Track } from '../model/types.js';

type Window = readonly [fromUs: number, toUs: number];

export const other = (bus: BusName): BusName => (bus === 'A' ? 'B' : 'A');

/** When the files show that a card was listening: as they state, or else from their first packet to their last. */
function shownWindow({ packets }: Recorder, { file }: Card): Window {
  if (file.states) return [file.fromUs, file.toUs];
  const isOwn = ({ card }: HeardCopy) => card.file === file;
  return [packets.find(isOwn)?.us ?? Infinity, packets.findLast(isOwn)?.us ?? -Infinity];
}

/** What the capture shows of one VL at one tap, read from the labels of its frames and not from their SNs. */
export class View {
  readonly link: Link;
  readonly recorder: Recorder;
  readonly described: boolean;
  readonly seenFrames: Frame[];
  /** The frames that the sender sent, from the first that is in the capture to the last. */
  readonly span: Frame[];
  readonly seen: Record<BusName, Copy[]>;
  /** The buses that the checker can know the VL to be on. */
  readonly knownBuses: BusName[];
  /** The frames whose copies are both in the capture. */
  readonly pairs: [a: Copy, b: Copy][];
  readonly skewsUs: number[];
  readonly lagUs: number;
  readonly windows: Record<BusName, Window | undefined>;
  private gaps: number[] | undefined;

  constructor(
    readonly track: Track,
    { recorder, described }: Recording,
  ) {
    const { link } = track;
    this.link = link;
    this.recorder = recorder;
    this.described = described;
    this.seenFrames = link.frames.filter((frame) => this.has(frame));
    const [first, last] = [this.seenFrames[0], this.seenFrames.at(-1)];
    this.span = first && last ? link.frames.slice(first.index, last.index + 1) : [];
    this.seen = { A: track.A.filter(({ seen }) => seen), B: track.B.filter(({ seen }) => seen) };
    this.knownBuses = link.buses.filter((bus) => described || this.seen[bus].length > 0);
    this.pairs = this.seen.A.filter(({ frame }) => track.B[frame.index]?.seen).map((a) => [
      a,
      itemAt(track.B, a.frame.index),
    ]);
    this.skewsUs = this.pairs.filter(([a, b]) => a.afterStep === b.afterStep).map(([a, b]) => b.stampUs - a.stampUs);
    this.lagUs = Math.max(0, ...this.skewsUs.map(Math.abs));
    this.windows = { A: this.windowOf('A'), B: this.windowOf('B') };
  }

  copiesOf({ index }: Frame) {
    return [this.track.A[index], this.track.B[index]].filter((copy) => copy !== undefined);
  }

  has({ index }: Frame) {
    return Boolean(this.track.A[index]?.seen || this.track.B[index]?.seen);
  }

  /** The copy that came first, of a frame that the capture has. */
  firstCopy(frame: Frame) {
    const seen = this.copiesOf(frame).filter((copy) => copy.seen);
    return present(seen.sort((a, b) => a.us - b.us)[0], 'a captured copy of the frame');
  }

  cardOf(bus: BusName) {
    const cable = this.track[bus][0]?.cable ?? bus;
    return this.recorder.cards.find(({ tap, cables }) => tap === this.track.tap && cables.includes(cable));
  }

  /** When the capture shows that a bus was tapped. Undefined if it never does. */
  windowOf(bus: BusName): Window | undefined {
    const { recorder } = this;
    const card = this.cardOf(bus);
    if (!card) return undefined;
    if (recorder.declared === 'AB') {
      const windows = recorder.cards.map((each) => shownWindow(recorder, each));
      return [Math.min(...windows.map(([from]) => from)), Math.max(...windows.map(([, to]) => to))];
    }
    const carriesBus = recorder.packets.some((packet) => packet.card === card && packet.bus === bus);
    const isSilent = card.cables.length === 1 && !recorder.packets.some((packet) => packet.card === card);
    return carriesBus || isSilent ? shownWindow(recorder, card) : undefined;
  }

  /** The gap before a frame, if the capture has the frame before it too. */
  gapBefore(frame: Frame) {
    const previous = this.link.frames[frame.index - 1];
    if (!previous || !this.has(previous) || !this.has(frame)) return undefined;
    return this.firstCopy(previous).afterStep === this.firstCopy(frame).afterStep ? frame.us - previous.us : undefined;
  }

  /** The gaps of the VL's ordinary traffic, longest first. */
  get usualGapsUs() {
    return (this.gaps ??= this.seenFrames
      .flatMap((frame) =>
        frame.restarts || (frame.sn === 0 && this.link.nextSn(0) !== 0) ? [] : (this.gapBefore(frame) ?? []),
      )
      .sort((a, b) => b - a));
  }

  /** The gap before the frame is one that the VL often has. */
  isWithoutPause(frame: Frame) {
    return (this.gapBefore(frame) ?? Infinity) <= (this.usualGapsUs[this.usualGapsUs.length >> 2] ?? -1) * 1.1;
  }

  /** The gap before the frame is far longer than any that the VL has otherwise. */
  isAfterPause(frame: Frame) {
    const usualUs = (this.usualGapsUs[0] ?? Infinity) + 1000 * (this.link.maxJitterMs ?? 0.5);
    return (this.gapBefore(frame) ?? 0) > 2 * usualUs;
  }
}
