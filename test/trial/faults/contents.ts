import { BUSES } from '../../support/frames.js';
import { itemAt } from '../../support/present.js';
import type { Copy, Damage, Frame, Link, Port, ShapedFrame, Unit } from '../model/types.js';
import type { Truth } from '../truth/truth.js';
import type { Code } from '../truth/types.js';
import { someCopy } from './sequence.js';
import { afterSwitch, type Plant, type Steps, type World } from './world.js';

// Faults in what frames hold, where they come from, and which cable they are on.

const STRANGER = 0x0909;

/** Damages one copy. `code` is the finding that must follow, once the copy is in the capture. */
function damageOne(
  { random, network, victim, fault }: World,
  damage: Damage,
  code?: Code,
  suits?: (link: Link) => boolean,
): Steps | undefined {
  const link = victim(suits);
  if (!link) return undefined;
  let copy: Copy | undefined;
  const carried = () => {
    const whole = afterSwitch(link)[random.pick(link.buses)].filter(({ sn }) => sn > 2);
    copy = someCopy(random, whole, network);
    if (copy) copy.damage = damage;
  };
  const expect = (truth: Truth) => {
    if (!copy?.seen) return;
    const twin = afterSwitch(link)[copy.bus === 'A' ? 'B' : 'A'][copy.frame.index];
    if (twin?.seen) truth.permit('copies-differ', { link });
    if (code) truth.require(code, { link, bus: copy.bus, count: [1, 1] }, fault);
    else if (twin?.seen && truth.followsOnBoth(copy)) truth.require('copies-differ', { link, count: [1, 1] }, fault);
  };
  return { carried, expect };
}

/** Changes the size of one unfragmented message. */
function resizeOne(
  { random, network, victim, configured }: World,
  suits: (port: Port) => boolean,
  sizeFor: (port: Port, link: Link) => number,
) {
  const link = configured ? victim(({ ports }) => ports.some(suits)) : undefined;
  if (!link) return undefined;
  const sent = () => {
    const frames = link.frames.filter(({ message }) => message.parts === 1 && suits(message.port));
    changed.frame = someCopy(random, frames, network);
    if (changed.frame) changed.frame.message.size = sizeFor(changed.frame.message.port, link);
  };
  const changed: { link: Link; sent: () => void; frame?: Frame } = { link, sent };
  return changed;
}

export const CONTENT_FAULTS: Record<string, Plant> = {
  'the copies differ': (world) =>
    damageOne(world, 'payload', undefined, ({ buses, skewFault }) => buses.length === 2 && !skewFault),
  'a copy has a bad IP checksum': (world) => damageOne(world, 'checksum', 'bad-ip-checksum'),
  'a copy has a bad FCS': (world) => (world.recorder.withFcs ? damageOne(world, 'fcs', 'bad-fcs') : undefined),
  'the recorder marks a copy': (world) =>
    world.recorder.files.every(({ modern }) => modern) ? damageOne(world, 'link', 'link-error') : undefined,

  'a message ends before its signal'(world) {
    const sizeFor = ({ signalEnd }: Port) => world.random.pick([1, signalEnd - 1]);
    const changed = resizeOne(world, () => true, sizeFor);
    if (!changed) return undefined;
    const expect = (truth: Truth) => {
      const { link, frame } = changed;
      if (frame?.message.delivered) truth.require('short-message', { link, port: frame.message.port }, world.fault);
    };
    return { sent: changed.sent, expect };
  },

  'a frame is over LMax'(world) {
    const sizeFor = (_: Port, { lmax }: Link) => lmax - 47 + world.random.pick([1, 500]);
    const changed = resizeOne(world, ({ kind }) => kind !== 'fragmented', sizeFor);
    if (!changed) return undefined;
    const expect = (truth: Truth) => {
      const { link, frame } = changed;
      if (!frame) return;
      truth.permit('over-port-size', { link });
      for (const copy of link.tracks.flatMap(({ A, B }) => [A[frame.index], B[frame.index]]))
        if (copy?.seen) truth.require('over-lmax', { link, bus: copy.bus }, world.fault);
    };
    return { sent: changed.sent, expect };
  },

  'a sender leaves out a fragment'({ random, network, victim, fault }) {
    const link = victim(
      ({ ports, unit }) => unit.reboots.length === 0 && ports.some(({ kind }) => kind === 'fragmented'),
    );
    if (!link) return undefined;
    let omitted: ShapedFrame | undefined;
    link.beforeNumbering = (frames) => {
      const fragments = frames.filter(({ message }) => message.parts > 1 && message.sent === message.parts);
      omitted = someCopy(random, fragments, network);
      return frames.filter((frame) => frame !== omitted);
    };
    const expect = (truth: Truth) => {
      const rest = link.frames.filter(({ message }) => message === omitted?.message);
      if (rest.length === 0) return;
      for (const code of ['broken-fragment', 'message-cut'] as const) truth.permit(code, { link });
      // The gap is the sender's only if no SN is missing near it, and the capture's edges are far off.
      const around = link.frames.slice(Math.max(0, itemAt(rest, 0).index - 9), itemAt(rest, -1).index + 10);
      const whole = around.length >= rest.length + 18;
      if (whole && truth.viewsOf(link).some((view) => around.every((frame) => view.has(frame))))
        truth.require('broken-fragment', { link }, fault);
    };
    return { expect };
  },

  'another unit sends the VL'({ random, network, victim, fault, configured }) {
    const link = configured ? victim() : undefined;
    const instead = random.chance(0.5);
    if (!link) return undefined;
    const sent = () => {
      if (instead) for (const frame of link.frames) frame.sender = STRANGER;
    };
    // Otherwise it sends a few frames as well, with SNs of its own.
    const carried = () => {
      const track = afterSwitch(link);
      for (const [i, frame] of link.frames.filter(({ message }) => !instead && message.parts === 1).entries())
        if (i < 5)
          for (const bus of link.buses) {
            const us = network.durationUs * (0.4 + 0.03 * i) + (bus === 'A' ? 0 : 9);
            track.extras.push({
              ...itemAt(track[bus], frame.index),
              lostBy: undefined,
              us,
              sn: 77 + i,
              frame: { ...frame, sender: STRANGER },
            });
          }
    };
    const expect = (truth: Truth) => {
      const copies = link.tracks.flatMap(({ A, B, extras }) => [...A, ...B, ...extras]);
      for (const { bus } of copies.filter(({ seen, frame }) => seen && frame.sender === STRANGER))
        truth.require('wrong-source', { link, bus }, fault);
      truth.permit('unknown-port', { link });
      if (instead) truth.permit('port-silent', { link });
    };
    link.stranger = instead ? 'instead' : 'as well';
    return { sent, carried, expect };
  },

  'a unit has its cables crossed'({ random, network, recorder, fault }) {
    const allOnBoth = network.vls.every(({ buses }) => buses.length === 2);
    const unit = recorder.layout === 'two cards' && allOnBoth ? random.pick(network.units) : undefined;
    if (!unit) return undefined;
    const copies = () => unit.vls.map(afterSwitch).flatMap(({ A, B, extras }) => [...A, ...B, ...extras]);
    const carried = () => {
      for (const copy of copies()) copy.cable = copy.bus === 'A' ? 'B' : 'A';
      // Where a card is named for its bus, that name counts, and not the frame's MAC address.
      if (!recorder.named) return;
      for (const copy of copies()) copy.bus = copy.cable;
      for (const track of unit.vls.map(afterSwitch)) [track.A, track.B] = [track.B, track.A];
    };
    const expect = (truth: Truth) => {
      const showsBoth = ({ vls }: Unit) =>
        vls.map(afterSwitch).some((track) => BUSES.every((bus) => track[bus].some(({ seen }) => seen)));
      const others = network.units.filter((other) => other !== unit && showsBoth(other));
      // With one unit each way round, and no card named for its bus, either may be the crossed one.
      const tie = !recorder.named && others.length === 1;
      for (const link of (tie ? network : unit).vls) truth.permit('bus-mismatch', { link });
      if (showsBoth(unit) && (recorder.named || others.length > 0)) truth.require('bus-mismatch', {}, fault);
    };
    return { carried, expect };
  },

  'the configuration is of another bench'({ configured, fault, scenario }) {
    if (!configured || scenario.faults.length > 0) return undefined;
    scenario.otherBench = true;
    const expect = (truth: Truth) => {
      for (const code of ['unknown-vl', 'port-silent'] as const) truth.permit(code, {});
      if (scenario.recorder.packets.length > 0) truth.require('config-mismatch', {}, fault);
    };
    return { expect };
  },
};
