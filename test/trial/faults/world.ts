import { itemAt } from '../../support/present.js';
import type { Random } from '../model/random.js';
import type { Fault, Link, Network, Recorder } from '../model/types.js';
import type { Truth } from '../truth/truth.js';

/** What a fault does later: `sent` changes frames, `carried` changes copies, and `expect` adds to the truth. */
export interface Steps {
  sent?: () => void;
  carried?: () => void;
  expect?: (truth: Truth) => void;
}

/** A scenario while its faults are being planted, before anything is sent. */
export interface Draft {
  network: Network;
  recorder: Recorder;
  faults: (Fault & Steps)[];
  /** The checker is given a configuration, and it is that of some other bench. */
  configured: boolean;
  otherBench: boolean;
}

/** What a fault is given to work with. */
export interface World extends Pick<Draft, 'network' | 'recorder' | 'configured'> {
  scenario: Draft;
  random: Random;
  fault: Fault;
  /** Claims a VL that suits and has no fault of its own yet, if there is one. */
  victim: (suits?: (link: Link) => boolean) => Link | undefined;
}

/** Changes the network, or gives undefined if the network has no place for this fault. */
export type Plant = (world: World) => Steps | undefined;

/** A VL at the tap after the switch, which is where faults show. */
export const afterSwitch = ({ tracks }: Link) => itemAt(tracks, 0);
