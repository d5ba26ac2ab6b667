// The library. All that is exported here is promised for good, and types/afdx.d.ts is the record of it.

export { connect } from './library/board.js';
export { captureStats, checkCapture, readCapture } from './library/captures.js';
export { loadConfig } from './library/config.js';
export { decodeFrame, encodeFrame } from './library/frames.js';
export { startIom } from './library/iom.js';
export { AfdxError } from './core/support/errors.js';

export type {
  AfdxBoard,
  ConnectOptions,
  ExpectOptions,
  MessagesOptions,
  Payload,
  RecvOptions,
  SendOptions,
} from './library/board-types.js';
export type { Config } from './library/config.js';
export type { FrameFields } from './library/frames.js';
export type { RunningIom, StartIomOptions } from './library/iom.js';
export type { RuleCode } from './core/analysis/verdict/rules/table.js';
export type { PortStatus, Stats } from './core/board/reports.js';
export type { CaptureVerdict, Violation } from './core/analysis/verdict/verdict.js';
export type { CaptureStats } from './core/analysis/statistics/report.js';
export type { FrameRecord, MessageRecord } from './core/listing/plain.js';
export type { ErrorCode } from './core/support/errors.js';
export type { ExpectResult } from './core/operations/expect/expect.js';
export type { Snapshot } from './core/operations/simulation/watch.js';
