import { BUSES } from '../../support/frames.js';
import { itemAt } from '../../support/present.js';
import type { Card, Copy, Fault, Frame, Link, Recording } from '../model/types.js';
import { blameByCard, expectLosses, findLosses } from './losses.js';
import { receive } from './receiver.js';
import { expectTiming } from './timing.js';
import type {
  Blame,
  Blamed,
  Code,
  Expectations,
  Extent,
  Permission,
  Place,
  Requirement,
  StudiedView,
} from './types.js';
import { View } from './view.js';

/** What a verdict must and may say of a scenario. Any finding that is neither required nor permitted is wrong. */
export class Truth implements Expectations {
  readonly required: Requirement[] = [];
  readonly permitted: Permission[] = [];
  readonly views: StudiedView[];
  private readonly blame: Map<Card | undefined, Blame>;

  constructor(scenario: Recording & { faults: { expect?: (truth: Truth) => void }[] }) {
    const { network, recorder, faults } = scenario;
    const views = network.vls.flatMap(({ tracks }) => tracks.map((track) => new View(track, scenario)));
    this.views = views.map((view) => Object.assign(view, { losses: findLosses(view), received: receive(view) }));
    this.blame = blameByCard(this.views);
    for (const view of this.views) {
      const blamed: Blamed = Object.fromEntries(view.link.buses.map((bus) => [bus, this.blame.get(view.cardOf(bus))]));
      if (view.link.stranger !== 'instead') expectLosses(this, view, blamed);
      expectTiming(this, view, blamed);
      this.expectOfSequence(view, blamed);
    }
    if (recorder.cards.some(({ drops }) => drops > 0)) this.require('capture-drops', {});
    if (recorder.step) this.require('time-order', {});
    if (recorder.packets.length === 0) this.require('no-afdx', {});
    // Without a configuration, only the user's word makes an empty bus a fault.
    for (const bus of recorder.declared === 'AB' && !scenario.config ? BUSES : [])
      if (!recorder.packets.some((packet) => packet.bus === bus)) this.permit('bus-outage', { bus });
    // Two files cannot tell a skew that all their VLs share from a difference between their clocks.
    if (recorder.files.length > 1 && network.vls.some(({ skewFault }) => skewFault)) this.permit('clock-offset', {});
    for (const fault of faults) fault.expect?.(this);
  }

  permit(code: Code, place: Place) {
    this.permitted.push({ code, ...place });
  }

  /** One of `codes` must be found. A single code that is not in a list is permitted too. */
  require(codes: Code | Code[], place: Extent, fault?: Fault) {
    this.required.push({ codes: [codes].flat(), ...place, fault });
    if (typeof codes === 'string') this.permit(codes, place);
  }

  viewsOf(link: Link) {
    return this.views.filter((view) => view.link === link);
  }

  /** Whether a fault in a copy's SN cannot be put down to the recorder. */
  isJudged({ card }: Copy) {
    return this.blame.get(card) === 'yes';
  }

  /** Both copies of the frame follow in sequence, so their SNs alone show them to be copies. */
  followsOnBoth({ link, frame }: Copy) {
    return !itemAt(this.viewsOf(link), 0)
      .copiesOf(frame)
      .some(({ rejected }) => rejected);
  }

  private expectOfSequence(view: StudiedView, blamed: Blamed) {
    const { link, seenFrames, received } = view;
    for (const { bus, rejected, sn, frame, repeats } of received.copies)
      if (
        rejected &&
        (blamed[bus] !== 'no' ||
          repeats ||
          sn !== frame.sn ||
          view.track[bus].some((copy) => copy.sn !== copy.frame.sn))
      )
        this.permit('sequence-error', { link, bus });
    // A reboot looks like a wrong counter if no clear pause comes with it, and it follows SN 255 or is the third.
    const zeros = seenFrames.filter(({ sn }) => sn === 0);
    const withoutPause = zeros.filter((frame) => frame !== seenFrames[0] && !view.isAfterPause(frame));
    const follows255 = (frame: Frame) => seenFrames[seenFrames.indexOf(frame) - 1]?.sn === 255;
    if (
      withoutPause.some(follows255) ||
      seenFrames.some((_, i) => i >= 3 && seenFrames.slice(i - 3, i + 1).every(({ sn }) => sn === 0)) ||
      (withoutPause.length >= 2 && zeros.length >= 3) ||
      (view.losses.ambiguous && link.unit.reboots.length > 1)
    ) {
      this.permit('bad-reset', { link });
      view.doubtfulResets = true;
    }
    const isCut = (frame: Frame) =>
      frame.message.parts > 1 && link.frames.some((part) => part.message === frame.message && !view.has(part));
    const unfinished = ({ message }: Frame) => message.sent < message.parts;
    if ([...seenFrames.slice(0, 8), ...seenFrames.slice(-8)].some((frame) => isCut(frame) || unfinished(frame)))
      this.permit('message-cut', { link });
  }
}
