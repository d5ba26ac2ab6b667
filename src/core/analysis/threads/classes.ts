import { BlindCopyMatcher, CopyMatcher } from '../../end-system/copies.js';
import { FragmentStream, Pipeline } from '../../end-system/pipeline.js';
import { Policer } from '../../end-system/policer.js';
import { Assembly, Reassembler } from '../../end-system/reassembly.js';
import { RedundancyManager } from '../../end-system/redundancy.js';
import { Queue } from '../../support/queue.js';
import { Checker } from '../verdict/checker.js';
import { Finding, Findings, Unjudged } from '../verdict/findings.js';
import { VlCheck } from '../verdict/vl-check.js';
import { Flow } from '../pipeline/flows.js';
import { TappedBus, TappedVl, Taps } from '../pipeline/tapped-vl.js';
import { FragmentCheck } from '../verdict/rules/fragments.js';
import { BagCheck } from '../verdict/rules/timing/bag.js';
import { Drift, PeriodDrift } from '../verdict/rules/timing/period-drift.js';
import { PeriodCheck, VlProgress } from '../verdict/rules/timing/periods.js';
import { PortChecks } from '../verdict/rules/timing/ports.js';
import { Absences, MissingRun } from '../sequence/absences.js';
import { SequenceAudit } from '../sequence/audit.js';
import { Copy } from '../sequence/copy.js';
import { Episode, Episodes, Rejections } from '../sequence/episodes.js';
import { Pairing } from '../sequence/pairing.js';
import { Resets } from '../sequence/resets.js';
import { SendRate } from '../sequence/send-rate.js';
import { BusRecord, VlSequence } from '../sequence/vl-sequence.js';
import { Gaps, Grid, Side } from '../statistics/gaps.js';
import { Histogram, Spread } from '../statistics/measures.js';
import { PeriodFit, Rhythm } from '../statistics/rhythm.js';
import { FlowTally, Statistics, VlTally } from '../statistics/statistics.js';
import { Tally } from '../tally.js';

/** Every class that holds what has been learnt of a VL. State with any other in it is refused, and one thread then does all. */
export const PROTOTYPES: readonly object[] = [
  Absences,
  Assembly,
  BagCheck,
  BlindCopyMatcher,
  BusRecord,
  Checker,
  Copy,
  CopyMatcher,
  Drift,
  Episode,
  Episodes,
  Finding,
  Findings,
  Flow,
  FlowTally,
  FragmentCheck,
  FragmentStream,
  Gaps,
  Grid,
  Histogram,
  MissingRun,
  Pairing,
  PeriodCheck,
  PeriodDrift,
  PeriodFit,
  Pipeline,
  Policer,
  PortChecks,
  Queue,
  Reassembler,
  RedundancyManager,
  Rejections,
  Resets,
  Rhythm,
  SendRate,
  SequenceAudit,
  Side,
  Spread,
  Statistics,
  Tally,
  TappedBus,
  TappedVl,
  Taps,
  Unjudged,
  VlCheck,
  VlProgress,
  VlSequence,
  VlTally,
].map(({ prototype }) => prototype);
