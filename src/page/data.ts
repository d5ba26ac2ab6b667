// What a report hands to its own script. Times are seconds from the first packet.
import type { Points } from '../core/analysis/report/trace.js';

/** A finding, from its first time to its last. */
export interface Mark {
  from: number;
  to: number;
  severity: string;
  text: string;
}

export interface Chart extends Points {
  title: string;
  unit?: string;
  /** A, B or signal, which chooses the colour. */
  kind: string;
  marks: Mark[];
}

export interface PageData {
  charts: Chart[];
  fromS: number;
  toS: number;
}
